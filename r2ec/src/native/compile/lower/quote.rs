//! Quotations and `run`.

use r2ec_core::internal::erased::Term;
use r2ec_core::internal::source::Span;

use super::Lowering;
use super::scope::VariableMeaning;
use crate::native::abi::{Helper, Space, Step, code};
use crate::native::compile::ir::{CallPosition, Comparison, MachineType, Opcode, Pure, ValueId};

impl Lowering<'_, '_> {
    /// Builds a code value, as [`Quotation`](crate::native::abi::Quotation) prescribes.
    pub(super) fn quote(&mut self, body: &Term) -> ValueId {
        let scope = &self.scope;
        let quotation = self.unit.linker.quotation(body, &|var| {
            Some(matches!(scope.get(var)?, VariableMeaning::Future(_)))
        });
        if !self.has_room() {
            return self.word(0);
        }
        self.function().quotes = true;
        for var in &quotation.captures {
            self.mention(var, body.span());
        }
        let names = match quotation.binders {
            0 => self.word(0),
            count => self.push(Opcode::FreshNames(count), &[]),
        };
        let (own_size, mut slots) = (self.word(quotation.size.min(code::MAX_SIZE)), Vec::new());
        slots.extend(
            quotation
                .captures
                .iter()
                .map(|var| self.quoted_variable(var)),
        );
        let mut size = own_size;
        self.scoped(|this| {
            for step in &quotation.steps {
                match step {
                    Step::Bind(var, offset) => {
                        let id = this.with_word(Pure::Add, names, *offset);
                        let place = this.place(id);
                        this.scope.bind(var, VariableMeaning::Future(place));
                    }
                    Step::Unbind => this.scope.unwind(this.scope.height() - 1),
                    Step::Splice(term) => {
                        let spliced = this.value(term);
                        let added = this.field(spliced, code::SIZE, MachineType::I64);
                        size = this.pure(Pure::Add, &[size, added]);
                        slots.push(spliced);
                    }
                }
            }
        });
        if size != own_size {
            let (fits, most) = (
                self.compare_word(Comparison::Below, size, code::MAX_SIZE),
                self.word(code::MAX_SIZE),
            );
            size = self.pure(Pure::Select, &[fits, size, most]);
        }
        let mut fields = vec![names; code::SLOTS];
        (
            fields[code::TEMPLATE],
            fields[code::SIZE],
            fields[code::NAMES],
        ) = (self.word(quotation.template), size, names);
        fields.extend(slots);
        self.object(Space::Frozen, 0, &fields)
    }

    pub(super) fn run(&mut self, code: &Term, span: &Span, position: CallPosition) -> ValueId {
        let (code, site, unit) = (self.value(code), self.call_site(span), self.word(0));
        let compiled = self.helper(Helper::Compile, site, &[code]);
        self.apply_values(compiled, &[unit], span, position)
    }
}
