//! The intermediate form as text.

use std::fmt::{self, Display, Formatter};

use super::{
    BlockId, CallPosition, Edge, Function, FunctionId, Lane, LoopRole, MachineType, Opcode, Pure,
    TerminatorKind, ValueId,
};
use crate::native::abi::sequence;

impl Display for ValueId {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "v{}", self.index())
    }
}

impl Display for BlockId {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "block{}", self.index())
    }
}

impl Display for FunctionId {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "function{}", self.index())
    }
}

impl Display for MachineType {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Vector(Lane::Word) => f.write_str("word_x2"),
            Self::Vector(Lane::Narrow) => f.write_str("narrow_x4"),
            Self::Vector(lane) => write!(f, "{}x2", mnemonic(lane)),
            other => f.write_str(&mnemonic(other)),
        }
    }
}

/// `FloatCmp(Lt)` as `float_cmp.lt`.
fn mnemonic(name: impl fmt::Debug) -> String {
    let mut text = String::new();
    for letter in format!("{name:?}").chars().filter(|&letter| letter != ')') {
        if letter.is_uppercase() && text.ends_with(char::is_alphanumeric) {
            text.push('_');
        }
        text.push(if letter == '(' {
            '.'
        } else {
            letter.to_ascii_lowercase()
        });
    }
    text
}

impl Display for Opcode {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&match *self {
            Self::Pure(Pure::Math1(function)) => function.name().into(),
            Self::Pure(Pure::Math2(function)) => function.name().into(),
            Self::Pure(pure) => mnemonic(pure),
            Self::Alloc { space, .. } => format!("alloc.{}", mnemonic(space)),
            Self::Field(slot) => format!("field.{}", slot.index),
            Self::Load(slot) => format!("load.{}", slot.index),
            Self::Header(sequence::DATA) => "data".into(),
            Self::Header(sequence::LENGTH) => "length".into(),
            Self::Header(_) => "writable".into(),
            Self::Cast(_) => "cast".into(),
            Self::Call(CallPosition::Inner, _) => "call".into(),
            Self::Call(CallPosition::Tail, _) => "call.tail".into(),
            Self::Apply(CallPosition::Inner) => "apply".into(),
            other => mnemonic(other),
        })
    }
}

impl Function {
    fn list(&self, values: &[ValueId], floats: Option<MachineType>) -> String {
        let show = |&value: &ValueId| match self[value].code {
            Opcode::Const(word) if floats == Some(MachineType::F32) => {
                format!("{:?}", f32::from_bits(word as u32))
            }
            Opcode::Const(word) if floats.is_some() => format!("{:?}", f64::from_bits(word)),
            Opcode::Const(word) if (word as i64).unsigned_abs() < 1 << 32 => {
                (word as i64).to_string()
            }
            Opcode::Const(word) => format!("{word:#x}"),
            Opcode::Code(id) => id.to_string(),
            Opcode::Piece(id) => format!("piece{}", id.index()),
            _ => value.to_string(),
        };
        values.iter().map(show).collect::<Vec<_>>().join(", ")
    }

    fn label(&self, block: BlockId, values: &[ValueId]) -> String {
        if values.is_empty() {
            block.to_string()
        } else {
            format!("{block}({})", self.list(values, None))
        }
    }

    fn typed(&self, value: ValueId) -> String {
        format!("{value}: {}", self.type_of(value))
    }

    fn write_op(&self, f: &mut Formatter<'_>, value: ValueId) -> fmt::Result {
        let (code, args) = (self[value].code, &self[value].args);
        let floats = match code {
            Opcode::Pin => Some(self.type_of(value)),
            Opcode::Pure(pure) => pure.float_operands(),
            _ => None,
        };
        let shown = args.get(
            usize::from(code.has_site())..args.len().saturating_sub(code.takes_proof().into()),
        );
        let proof = self
            .proof_of(value)
            .map(|proof| format!(" given {proof}"))
            .unwrap_or_default();
        let text = format!(
            "{code} {}{proof}",
            self.list(shown.unwrap_or_default(), floats)
        );
        match self.type_of(value) {
            MachineType::Nothing => writeln!(f, "    {text}"),
            _ => writeln!(f, "    {} = {}", self.typed(value), text.trim_end()),
        }
    }
}

/// Sites are left out.
impl Display for Function {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for block in self.block_ids() {
            let data = &self[block];
            let role = if data.role == LoopRole::Plain {
                String::new()
            } else {
                format!("  ; {}", mnemonic(data.role))
            };
            let params: Vec<_> = data.params.iter().map(|&param| self.typed(param)).collect();
            let params = if params.is_empty() {
                String::new()
            } else {
                format!("({})", params.join(", "))
            };
            writeln!(f, "  {block}{params}:{role}")?;
            data.ops
                .iter()
                .try_for_each(|&value| self.write_op(f, value))?;
            let args = &data.terminator.args
                [usize::from(matches!(data.terminator.kind, TerminatorKind::Raise(_)))..];
            let edges = data
                .terminator
                .edges
                .iter()
                .map(|Edge { to, args }| self.label(*to, args));
            let parts: Vec<_> = (!args.is_empty())
                .then(|| self.list(args, None))
                .into_iter()
                .chain(edges)
                .collect();
            writeln!(
                f,
                "    {}",
                format!("{} {}", mnemonic(data.terminator.kind), parts.join(", ")).trim_end()
            )?;
        }
        Ok(())
    }
}
