//! Copying functions for the shapes of their arguments.
//!
//! Each copy has the blocks of its original. A parameter that is a sequence becomes two, an address
//! and a length. A call that passes a view to a known function goes to a copy of that function.

use rustc_hash::FxHashMap;

use super::StubRequest;
use super::escape::only_reads_operands;
use super::flow::shapes_in;
use super::read::{CaseTables, View, ViewReader, word_type};
use super::shape::{Shape, Shapes};
use super::source::SourceFunction;
use crate::native::abi::{WORD, Word};
use crate::native::compile::ir::{
    BlockId, CallPosition, Convention, Edge, Function, FunctionId, HostOp, MachineType, Opcode,
    Operands, Pure, Terminator, TerminatorKind, ValueId,
};
use crate::native::compile::optimise::{prune, substitute};
use crate::native::compile::unit::Unit;

/// The copies of the functions that a stub calls may have this many operations, and a few times as
/// many as the stub. Past that, arguments are imported and the originals are called.
const ALLOWANCE: usize = 40_000;

/// The copies that make up one stub.
pub struct Copies<'a, 'g, 'u> {
    unit: &'a mut Unit<'u>,
    request: &'a StubRequest<'g>,
    shapes: Shapes<'g>,
    tables: CaseTables,
    /// By the address of the original and the shapes of its parameters.
    known: FxHashMap<(Word, Vec<Shape>), FunctionId>,
    /// Those that have an id and no body yet.
    pending: Vec<(FunctionId, Function, Vec<Shape>)>,
    allowance: usize,
}

/// A copy that is being made.
struct Copy<'s> {
    source: &'s Function,
    function: Function,
    /// What stands for each value of the source.
    views: Vec<Option<View>>,
}

impl Copy<'_> {
    fn view(&mut self, value: ValueId) -> View {
        self.views[value.index()]
            .unwrap_or_else(|| View::real(self.function.intern(self.source[value].code)))
    }

    fn views(&mut self, values: &[ValueId]) -> Vec<View> {
        values.iter().map(|&value| self.view(value)).collect()
    }
}

impl<'a, 'g, 'u> Copies<'a, 'g, 'u> {
    /// Adds the functions of the stub for `call` to `unit`, the outermost first, and gives the
    /// tables that they read.
    pub fn make(
        unit: &'a mut Unit<'u>,
        request: &'a StubRequest<'g>,
        call: &Function,
    ) -> Vec<Box<[Word]>> {
        let outermost = unit.add(Function::default());
        let mut copies = Self {
            unit,
            request,
            shapes: Shapes::new(request.graph),
            tables: CaseTables::default(),
            known: FxHashMap::default(),
            pending: Vec::new(),
            allowance: ALLOWANCE + 4 * call.size(),
        };
        let function = copies.outermost(call);
        copies.unit.replace(outermost, function);
        while let Some((id, source, params)) = copies.pending.pop()
            && !copies.unit.budget.is_spent()
        {
            let function = copies.copy(&source, &params);
            copies.unit.replace(id, function);
        }
        copies.tables.into_words()
    }

    fn reader<'r>(&'r mut self, function: &'r mut Function, block: BlockId) -> ViewReader<'r, 'g> {
        ViewReader {
            function,
            block,
            request: self.request,
            shapes: &self.shapes,
            tables: &mut self.tables,
        }
    }

    /// Reads the arguments from their array, and goes on as a copy of `call`.
    fn outermost(&mut self, call: &Function) -> Function {
        let mut function = Function::new(&[MachineType::I64], call.result, call.site);
        let (array, params) = (function.params()[1], self.request.params);
        let mut args = vec![View::real(function.params()[0])];
        let mut reader = self.reader(&mut function, BlockId::ENTRY);
        for (index, node) in params.iter().enumerate() {
            let word = reader.read_at(HostOp::ReadAddress, array, index * WORD);
            args.push(node.map_or(View::real(word), |node| reader.read(node, word)));
        }
        let body = self.copy(call, &Vec::from_iter(args.iter().map(|arg| arg.shape)));
        let mut operands = vec![function.word(call.site), function.word(0)];
        operands.extend(args.into_iter().flat_map(View::words));
        let result = function.push(BlockId::ENTRY, Opcode::call(CallPosition::Tail), &operands);
        function[BlockId::ENTRY].terminator = Terminator::leave(TerminatorKind::Return, &[result]);
        substitute(&mut function, BlockId::ENTRY, result, &body);
        prune(&mut function);
        function
    }

    /// A copy of `source` whose parameters have the shapes `params`.
    fn copy(&mut self, source: &Function, params: &[Shape]) -> Function {
        let shapes = shapes_in(source, params, &mut self.shapes);
        let mut copy = Copy {
            source,
            function: Function::default(),
            views: vec![None; source.value_count()],
        };
        (copy.function.site, copy.function.result) = (source.site, source.result);
        for block in source.block_ids() {
            copy.function.add_block();
            for &param in &source[block].params {
                let shape = shapes[param.index()];
                let mut add = |ty| copy.function.add_param(block, ty);
                copy.views[param.index()] = Some(View {
                    shape,
                    word: add(word_type(shape, source.type_of(param))),
                    length: shape.has_length().then(|| add(MachineType::I64)),
                });
            }
        }
        for block in source.block_ids() {
            for &value in &source[block].ops {
                let view = self.operation(&mut copy, block, value, &shapes);
                copy.views[value.index()] = Some(view);
            }
            copy.function[block].terminator = self.terminator(&mut copy, block, &shapes);
        }
        prune(&mut copy.function);
        copy.function
    }

    fn operation(
        &mut self,
        copy: &mut Copy<'_>,
        block: BlockId,
        value: ValueId,
        shapes: &[Shape],
    ) -> View {
        let source = copy.source;
        let (mut code, ty) = (source[value].code, source.type_of(value));
        let args = copy.views(&source[value].args);
        let function = &mut copy.function;
        if let Some((step, shape)) = self.shapes.step(source, value, |arg| shapes[arg.index()]) {
            return self.reader(function, block).step(step, shape, ty, &args);
        }
        if let Some((position, operands)) = self.call_of_copy(function, code, &args) {
            return View::real(function.push_as(block, ty, Opcode::call(position), &operands));
        }
        if let Opcode::Call(position, _) = code {
            code = self.call_of_original(position, function.as_word(args[1].word));
        }
        let only_compares = matches!(code, Opcode::Pure(pure) if pure != Pure::Select);
        let callee = args.get(1).and_then(|callee| function.as_word(callee.word));
        let only_reads = only_reads_operands(self.unit.linker, code, callee, args.len());
        let mut reader = self.reader(function, block);
        let operands = args.into_iter().enumerate().map(|(index, arg)| {
            let stand_in = only_compares.then(|| reader.word_to_compare(arg, index));
            match stand_in.flatten() {
                Some(word) => word,
                None if only_reads => reader.show(arg),
                None => reader.import(arg),
            }
        });
        let operands: Operands = operands.collect();
        View::real(function.push_as(block, ty, code, &operands))
    }

    /// The position and operands of a call of a copy, if `code` passes views to a known function.
    fn call_of_copy(
        &mut self,
        function: &mut Function,
        code: Opcode,
        args: &[View],
    ) -> Option<(CallPosition, Vec<ValueId>)> {
        let (position, callee, given) = match (code, args) {
            (Opcode::Call(position, _), [_, callee, given @ ..]) => {
                (position, function.as_word(callee.word)?, given)
            }
            (Opcode::Apply(position), [_, given @ ..]) => {
                let Shape::Holder(id) = given[0].shape else {
                    return None;
                };
                let [callee, arity] = self.shapes.holder(id).head?;
                (arity + 1 == given.len() as Word).then_some((position, callee, given))?
            }
            _ => return None,
        };
        if given.iter().all(|arg| arg.shape == Shape::Real) {
            return None;
        }
        let id = self.copy_of(callee, given.iter().map(|arg| arg.shape).collect())?;
        let mut operands = vec![args[0].word, function.intern(Opcode::Code(id))];
        operands.extend(given.iter().copied().flat_map(View::words));
        Some((position, operands))
    }

    /// The copy of the function at `address` for these shapes, which may be yet to be made.
    fn copy_of(&mut self, address: Word, params: Vec<Shape>) -> Option<FunctionId> {
        let key = (address, params);
        if let Some(&id) = self.known.get(&key) {
            return Some(id);
        }
        let original = SourceFunction::at(self.unit.linker, address)?;
        let body = original
            .body()
            .filter(|body| body.params().len() == key.1.len())?;
        self.allowance = self.allowance.checked_sub(body.size())?;
        let (source, id) = (
            original.copy(self.unit.linker)?,
            self.unit.add(Function::default()),
        );
        self.pending.push((id, source, key.1.clone()));
        self.known.insert(key, id);
        Some(id)
    }

    /// A call of the code at `address`, in the convention that it was compiled with.
    fn call_of_original(&self, position: CallPosition, address: Option<Word>) -> Opcode {
        let callee = address.and_then(|address| SourceFunction::at(self.unit.linker, address));
        let convention = callee.map_or(Convention::WORDS, |callee| callee.convention());
        // A copy returns words, so it must take a float from its register. That costs one frame,
        // since no original leads back to a copy.
        if convention.result() != Convention::WORDS.result() {
            Opcode::Call(CallPosition::Inner, convention)
        } else {
            Opcode::Call(position, convention)
        }
    }

    fn terminator(&mut self, copy: &mut Copy<'_>, block: BlockId, shapes: &[Shape]) -> Terminator {
        let original = &copy.source[block].terminator;
        let views = copy.views(&original.args);
        let mut reader = self.reader(&mut copy.function, block);
        let args = views.into_iter().map(|view| {
            let stand_in = (!original.edges.is_empty()).then(|| reader.word_to_compare(view, 0));
            stand_in.flatten().unwrap_or_else(|| reader.import(view))
        });
        let args = args.collect();
        let edges = original.edges.iter();
        Terminator {
            kind: original.kind,
            args,
            edges: edges.map(|edge| self.edge(copy, edge, shapes)).collect(),
        }
    }

    /// An edge that brings each parameter its shape. What must be imported for that is imported in
    /// a block of its own, so that the other edges do not pay for it.
    fn edge(&mut self, copy: &mut Copy<'_>, edge: &Edge, shapes: &[Shape]) -> Edge {
        let wanted = copy.source[edge.to].params.iter();
        let wanted = wanted.map(|param| shapes[param.index()]);
        let pairs: Vec<_> = copy.views(&edge.args).into_iter().zip(wanted).collect();
        if pairs.iter().all(|(view, wanted)| view.shape == *wanted) {
            let args = pairs.iter().flat_map(|(view, _)| view.words());
            return Edge::new(edge.to, &args.collect::<Operands>());
        }
        let middle = copy.function.add_block();
        let mut reader = self.reader(&mut copy.function, middle);
        let converted = pairs
            .into_iter()
            .flat_map(|(view, wanted)| reader.convert(view, wanted).words());
        let args: Operands = converted.collect();
        copy.function[middle].terminator = Terminator::jump(Edge::new(edge.to, &args));
        middle.into()
    }
}
