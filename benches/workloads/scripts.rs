//! LuaJIT and Rhai, each given source text that is specialised as ours is.

use mlua::{Function, IntoLuaMulti, Lua, Table};
use rhai::{Array, Dynamic, Scope};

use crate::common::timed;
use crate::workload::{
    self, LIST_LENGTH, LIST_ROUNDS, Op, Runner, Size, TAPE, TAPS, Test, Workload,
};

/// Where the two languages differ.
struct Dialect {
    /// The index of an array's first element.
    first: usize,
    and: &'static str,
    or: &'static str,
    differs: &'static str,
    /// What follows the condition of a `while`, and what ends its body.
    body: [&'static str; 2],
    /// The low byte of a sum.
    low_byte: fn(&str) -> String,
}

const LUA: Dialect = Dialect {
    first: 1,
    and: "and",
    or: "or",
    differs: "~=",
    body: ["do", "end"],
    low_byte: |sum| format!("band({sum}, 255)"),
};

const RHAI: Dialect = Dialect {
    first: 0,
    and: "&&",
    or: "||",
    differs: "!=",
    body: ["{", "}"],
    low_byte: |sum| format!("({sum}) & 255"),
};

impl Dialect {
    fn condition(&self, test: &Test) -> String {
        match test {
            Test::Below(column, limit) => format!("v{column} < {limit}"),
            Test::Above(column, limit) => format!("v{column} > {limit}"),
            Test::Differs(column, value) => format!("v{column} {} {value}", self.differs),
            Test::And(left, right) => format!(
                "({} {} {})",
                self.condition(left),
                self.and,
                self.condition(right)
            ),
            Test::Or(left, right) => format!(
                "({} {} {})",
                self.condition(left),
                self.or,
                self.condition(right)
            ),
        }
    }

    fn statements(&self, ops: &[Op]) -> String {
        let [open, close] = self.body;
        let statement = |op: &Op| match op {
            Op::Add(amount) => format!(
                "tape[head] = {};\n",
                (self.low_byte)(&format!("tape[head] + ({amount})"))
            ),
            Op::Move(distance) => format!("head = head + ({distance});\n"),
            Op::Loop(body) => format!(
                "while tape[head] {} 0 {open}\n{}{close}\n",
                self.differs,
                self.statements(body)
            ),
        };
        ops.iter().map(statement).collect()
    }

    fn bf(&self, size: Size) -> String {
        format!(
            "head = {};\n{}",
            self.first,
            self.statements(&workload::bf_program(size))
        )
    }
}

fn weighted_sum() -> String {
    let taps = TAPS.iter().enumerate().filter(|(_, tap)| **tap != 0.0);
    taps.map(|(offset, tap)| format!("({tap:?}) * input[i + {offset}]"))
        .collect::<Vec<_>>()
        .join(" + ")
}

/// Arrays are Lua tables. `power` is in floats, so it has no checksum.
pub fn luajit(workload: Workload) -> Option<Runner> {
    let (lua, size) = (Lua::new(), Size::Full);
    let source = match workload {
        Workload::Power => "return function(last)
              local sum = 0
              for x = 1, last do
                local p = x * x; p = p * p; p = x * (p * p); p = p * p; p = p * p
                sum = sum + p * p
              end
              return sum
            end"
        .into(),
        Workload::Fir => {
            format!("return function(input, output) for i = 1, #input - 15 do output[i] = {} end end", weighted_sum())
        }
        Workload::Filter => format!(
            "return function(c0, c1, c2, c3)
               local hits = 0
               for i = 1, #c0 do
                 local v0, v1, v2, v3 = c0[i], c1[i], c2[i], c3[i]
                 if {} then hits = hits + 1 end
               end
               return hits
             end",
            LUA.condition(&workload::query())
        ),
        Workload::Bf => format!("local band = bit.band return function(tape) local {} end", LUA.bf(size)),
        Workload::Fib => {
            "local function fib(n) if n < 2 then return n end return fib(n - 1) + fib(n - 2) end return fib".into()
        }
        Workload::Lists => "local function scale(r, list)
              if list then return { list[1] * 3 + r, (scale(r, list[2])) } end
            end
            return function(rounds, length)
              local sum = 0
              for r = 1, rounds do
                local list = nil
                for n = length, 1, -1 do list = { n, list } end
                list = scale(r, list)
                while list do sum = sum + list[1]; list = list[2] end
              end
              return sum
            end"
        .into(),
    };
    let function: Function = lua.load(source).eval().unwrap();
    let input = lua.create_sequence_from(size.samples()).unwrap();
    let [c0, c1, c2, c3] = size
        .columns()
        .map(|column| lua.create_sequence_from(column).unwrap());
    Some(Box::new(move || {
        let zeros = |length| lua.create_sequence_from(vec![0.0; length]).unwrap();
        let values = |table: &Table| {
            table
                .sequence_values::<f64>()
                .map(Result::unwrap)
                .collect::<Vec<_>>()
        };
        match workload {
            Workload::Power => (call(&function, size.power_last()).0, None),
            Workload::Fir => {
                let output = zeros(input.raw_len());
                (
                    call(&function, (&input, &output)).0,
                    Some(workload::output_checksum(values(&output))),
                )
            }
            Workload::Filter => call(&function, (&c0, &c1, &c2, &c3)),
            Workload::Bf => {
                let tape = zeros(TAPE);
                (
                    call(&function, &tape).0,
                    Some(workload::tape_checksum(
                        values(&tape).into_iter().map(|cell| cell as i64),
                    )),
                )
            }
            Workload::Fib => call(&function, size.fib_argument()),
            Workload::Lists => call(&function, (LIST_ROUNDS, LIST_LENGTH)),
        }
    }))
}

fn call(function: &Function, arguments: impl IntoLuaMulti) -> (std::time::Duration, Option<i64>) {
    timed(|| {
        function
            .call::<Option<f64>>(arguments)
            .unwrap()
            .map(|result| result as i64)
    })
}

/// Rhai copies values, so it has no linked lists.
pub fn rhai(workload: Workload) -> Option<Runner> {
    let size = Size::Small;
    let source = match workload {
        Workload::Power => format!(
            "let sum = 0;
             for x in 1..={} {{ let p = x * x; p = p * p; p = x * (p * p); p = p * p; p = p * p; sum += p * p; }}
             sum",
            size.power_last()
        ),
        Workload::Fir => format!("for i in 0..input.len() - 15 {{ output[i] = {}; }} 0", weighted_sum()),
        Workload::Filter => format!(
            "let hits = 0;
             for i in 0..c0.len() {{
               let v0 = c0[i]; let v1 = c1[i]; let v2 = c2[i]; let v3 = c3[i];
               if {} {{ hits += 1; }}
             }}
             hits",
            RHAI.condition(&workload::query())
        ),
        Workload::Bf => format!("let {} 0", RHAI.bf(size)),
        Workload::Fib => {
            format!("fn fib(n) {{ if n < 2 {{ n }} else {{ fib(n - 1) + fib(n - 2) }} }} fib({})", size.fib_argument())
        }
        Workload::Lists => return None,
    };
    let engine = rhai::Engine::new();
    let script = engine.compile(source).unwrap();
    Some(Box::new(move || {
        let mut scope = Scope::new();
        let input: Array = size.samples().into_iter().map(Dynamic::from).collect();
        scope
            .push("output", vec![Dynamic::from(0.0); input.len()])
            .push("input", input);
        scope.push("tape", vec![Dynamic::from(0i64); TAPE]);
        for (index, column) in size.columns().into_iter().enumerate() {
            scope.push(
                format!("c{index}"),
                column.into_iter().map(Dynamic::from).collect::<Array>(),
            );
        }
        let (time, result) = timed(|| {
            engine
                .eval_ast_with_scope::<i64>(&mut scope, &script)
                .unwrap()
        });
        let array = |name| scope.get_value::<Array>(name).unwrap().into_iter();
        let checksum = match workload {
            Workload::Fir => workload::output_checksum(array("output").map(Dynamic::cast)),
            Workload::Bf => workload::tape_checksum(array("tape").map(Dynamic::cast)),
            _ => result,
        };
        (time, Some(checksum))
    }))
}
