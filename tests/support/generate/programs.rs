//! The outlines of whole programs, one of which each profile names.

use super::profile::Topic;
use super::scope::Generator;
use super::ty::{Holder, Ty};
use crate::support::nested::CATCH;

impl Generator {
    /// Top-level definitions, then a value of any type.
    pub fn whole_program(&mut self) -> String {
        let definitions = self.top_level_definitions(25);
        let ty = match self.choices.below(3) {
            0 if self.can_quote() => Ty::code(self.any_type(1)),
            0 | 1 => self.any_type(2),
            _ => Ty::Tuple(vec![self.any_type(1), self.any_type(1), Ty::Int]),
        };
        definitions + &self.block(&ty)
    }

    /// Top-level definitions, then the code of a function.
    pub fn generator_program(&mut self) -> String {
        // The definitions get a budget of their own, so that some is left to use them with.
        let (depth, budget) = (self.depth, self.budget);
        self.depth -= 1;
        let definitions = self.top_level_definitions(65);
        (self.depth, self.budget) = (depth, budget);
        definitions + &self.write("$((int -> int) code)")
    }

    fn top_level_definitions(&mut self, percent_more: usize) -> String {
        let mut text = String::new();
        while self.variables.len() < 6 && self.choices.chance(percent_more) {
            text += &format!("{}\n;;\n", self.definition());
            if self.weight(Topic::Persistence) > 0 {
                self.persisting = self.variables.len();
            }
        }
        text
    }

    pub fn quoted_program(&mut self) -> String {
        let ty = Ty::Tuple(vec![self.data_type(2), self.data_type(1)]);
        let mut table = String::new();
        if self.tries(Topic::Iarrays, 40) {
            let ty = Ty::of(Holder::Iarray, self.data_type(1));
            let elements = [(); 3].map(|()| self.leaf(ty.inner())).join("; ");
            let name = self.parameter(&ty);
            table = format!("let {name} = .%(Iarray.of_array [| {elements} |]) in\n");
        }
        format!(".< {table}{} >.", self.block(&ty))
    }

    /// A function of `catch`. It has no top-level definitions, so any code that it gives must be
    /// closed.
    pub fn faulty_program(&mut self) -> String {
        let ty = self.any_type(1);
        let code = Ty::code(ty.clone());
        let body = match self.choices.below(8) {
            0 => Some(self.block(&ty)),
            1 => self.with_locus_rec(&code).map(|code| format!("run {code}")),
            2..4 => Some(self.block(&code)),
            4 => self.with_locus(&code),
            _ => self.with_locus_rec(&code),
        };
        format!(
            "external refuse : unit -> unit ;;\nfun {CATCH} ->\n{}",
            body.expect("a locus can stand anywhere")
        )
    }

    /// The code of a function of a length, an offset and six arrays, which gives an `int` and a
    /// `float`. `tests/optimiser/random.rs` supplies the arguments.
    pub fn kernel_program(&mut self) -> String {
        self.write(
            ".< fun (n : int) (k : int) (a : int array) (b : int array) (x : float array) (y : float array) \
             (t : bytes) (m : int array array) ->\n\
             let s = ref 0 in let h = ref 2 in let z = ref 0.5 in\n\
             %steps[n: length, k: offset, a: int array, b: int array, x: float array, y: float array, \
             t: bytes, m: int array array, s: int ref, h: cursor, z: float ref];\n\
             (!s + !h, !z) >.",
        )
    }

    /// A function that makes the call with a given number of a kernel, and one that gives the
    /// kernel's arrays. The calls pass separate arrays, the same array twice, and one that is too
    /// short.
    pub fn packed_kernel_program(&mut self) -> String {
        let kernel = self.write(
            "let cycle all i = List.nth all (i mod 5)
             let values = [#('p element); #('p element); #('p element); #('p element); #('p element)]
             let fill length = &'p.init length (fun i -> cycle values (i * length))
             let (first, second, short) = (fill 42, fill 44, fill 13)
             let other = &'q.init 43 (cycle [#('q element); #('q element); #('q element); #('q element); #('q element)])
             let noise = Bytes.init 48 (fun i -> Char.chr (i * 89 land 255))
             let f = run .< fun (n : int) (k : int) (a : &'p.t) (b : &'p.t) (c : &'q.t) (u : bytes) ->
             let w = .~(lift (Iarray.init 42 (fun i -> &'n.of_int (i * i * 1000003 - 99)))) in
             let s = ref 0 in let h = ref 2 in let z = ref (&'n.of_int 1) in
             %steps[n: length, k: offset, a: 'p, b: 'p, c: 'q, u: bytes, w: 'n iarray, s: int ref, \
             h: cursor, z: 'n ref];
             (!s + !h, !z) >.",
        );
        let call = |number| {
            let call = "f `0 1 5 12 17 19 20 41` `0 1 1 2 3 (-1)` `first first first first short` \
                        `second second first first short` other noise";
            format!("| {number} -> {}\n", self.write(call))
        };
        let calls: String = (0..6).map(call).collect();
        format!(
            "{kernel}\n;; ((function {calls}| _ -> failwith \"no call\"), \
             fun () -> (first, second, short, other, noise))"
        )
    }

    /// The statements of a kernel, each with the whole budget.
    pub fn kernel_steps(&mut self, _: &Ty) -> Option<String> {
        // Loops are what fails most, so one that comes last keeps no other step from running.
        let (phrases, budget) = (
            &["step", "step", "loop"][1 - self.choices.below(2)..],
            self.budget,
        );
        let step = |phrase: &&str| {
            self.budget = budget;
            self.shrinkable(|this| format!("({})", this.phrase(phrase)))
        };
        Some(phrases.iter().map(step).collect::<Vec<_>>().join(";\n"))
    }

    /// A list of what one function gives for several arguments that the optimiser cannot see.
    pub fn opaque_calls_program(&mut self) -> String {
        let function = self.write(
            "let f = %opaque (fun t u o s k x a p ->\n\
             $int[t: mixed, u: boxed, o: (int * int) option, s: shape, k: int, x: float, a: int array, p: particle])",
        );
        let call = |_| {
            self.write(
                "f #mixed #boxed #((int * int) option) #shape #int #float #(int array) #particle",
            )
        };
        format!(
            "{function}\n;;\n[{}]",
            (0..8).map(call).collect::<Vec<_>>().join(";\n")
        )
    }

    pub fn untyped_program(&mut self) -> String {
        let budget = self.budget;
        self.depth -= 1;
        let items: String = (0..self.choices.below(3))
            .map(|_| self.phrase("item") + "\n;;\n")
            .collect();
        (self.depth, self.budget) = (self.depth + 1, budget);
        items + &self.expression(&Ty::Unit)
    }
}
