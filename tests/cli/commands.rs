//! `run`, `check` and `emit`.

use std::io::Write;

use serde_json::{Value, json};

use crate::process::{BACKENDS, command, finish, r2ec};

const LEAK: &str =
    "let last = ref .< 0 >. in\n.< fun item -> .~(last := .< item >.; .< 0 >.) >.;\n!last";
const CUBE: &str = "let rec times n x = if n = 1 then x else .< .~x * .~(times (n - 1) x) >.
                    ;; .< fun x -> .~(times 3 .< x >.) >.";

crate::trials! {
    fn run_prints_output_and_then_the_value_on_its_own_line() {
        for backend in BACKENDS {
            let out = r2ec(&format!("run --backend {backend} -"), r#"print_string "hi"; (1, "a", [|2.0|])"#).quiet();
            assert_eq!(out, "hi\n(1, \"a\", [|2.0|])\n");
        }
    }

    fn emitted_code_may_call_an_external_and_its_generator_may_not() {
        for backend in BACKENDS {
            let emit = |flag, result| r2ec(&format!("emit --backend {backend}{flag} -"), format!("external beep : int -> int ;; {result}"));
            assert!(emit("", ".< fun x -> beep x >.").quiet().starts_with("external beep : int -> int"));
            assert!(emit(" --rust", ".< fun x -> beep x >.").quiet().contains("beep"));
            emit("", "lift (beep 1)").fails(3, "error[host-error]");
        }
    }

    fn an_empty_program_is_unit() {
        assert_eq!(r2ec("run -", "").quiet(), "()\n");
    }

    fn a_rejected_program_does_not_start() {
        let finished = r2ec("run -", format!("print_int 1; {LEAK}"));
        finished.fails(1, "error[scope-escape]");
        assert_eq!(finished.out, "");
    }

    fn the_readme_shows_the_real_error() {
        let block = |fence| include_str!("../../README.md").split("```").find_map(|block| block.strip_prefix(fence)).unwrap();
        assert_eq!(r2ec("check -", block("r2ec\n")).err.trim_end(), block("text leak\n").trim_end());
    }

    fn output_before_a_run_time_error_is_kept() {
        for backend in BACKENDS {
            let finished = r2ec(&format!("run --backend {backend} -"), "print_int 7;\n1 / 0");
            finished.fails(3, "<stdin>:2:1");
            assert_eq!(finished.out, "7");
        }
    }

    fn limits_are_flags() {
        let programs = [
            ("--fuel 1000", "while true do () done", "out-of-fuel"),
            ("--memory-limit 4", "Array.length (Array.make 1000000 0)", "out-of-memory"),
            ("--stack-limit 1", "let rec f n = if n = 0 then 0 else max 1 (f (n - 1)) in f 1000000", "stack-overflow"),
            ("--code-size-limit 3", ".< 1 + 2 + 3 >.", "code-too-large"),
        ];
        for (backend, (flag, program, code)) in BACKENDS.into_iter().flat_map(|backend| programs.map(|own| (backend, own))) {
            r2ec(&format!("run --backend {backend} {flag} -"), program).fails(3, code);
        }
    }

    fn unchecked_shows_the_leak() {
        assert!(r2ec("run --unchecked -", LEAK).quiet().starts_with(".< item"));
        r2ec("run --unchecked --fuel 100 -", "while true do () done").fails(3, "out-of-fuel");
        r2ec("run --unchecked --backend native -", "1").fails(2, "only checked programs");
    }

    fn a_warning_does_not_stop_the_program() {
        let finished = r2ec("run -", "match [1] with first :: _ -> first");
        finished.fails(0, "warning[missing-case]");
        assert_eq!(finished.out, "1\n");
    }

    fn check_prints_the_type_and_runs_nothing() {
        assert_eq!(r2ec("check -", "print_int (1 / 0); .< 1 >.").quiet(), "<int@!>\n");
    }

    fn the_annotated_program_runs_the_same() {
        let annotated = r2ec("check --annotate -", CUBE).quiet();
        assert!(annotated.contains(":> !]"), "{annotated}");
        assert_eq!(r2ec("run -", annotated), r2ec("run -", CUBE));
    }

    fn the_kernel_infers_nothing() {
        assert_eq!(r2ec("check --kernel -", ".<@! 1 >.").quiet(), "<int@!>\n");
        r2ec("check --kernel -", ".< 1 >.").fails(1, "infers nothing");
    }

    fn the_emitted_program_runs() {
        let emitted = r2ec("emit -", "print_int 1; .< List.map (fun n -> n * .%(3 + 4)) [6] >.");
        assert_eq!((emitted.status, &*emitted.err), (0, "1"));
        assert_eq!(r2ec("run -", emitted.out).quiet(), "[42]\n");
    }

    fn emit_has_other_forms() {
        assert!(r2ec("emit --rust --name cube -", CUBE).quiet().contains("pub fn cube("));
        assert!(r2ec("emit --assembly -", CUBE).quiet().contains("imul"));
        assert!(r2ec("emit --optimised -", CUBE).quiet().to_lowercase().contains("mul"));
        r2ec("emit --rust --name 1st -", CUBE).fails(2, "1st");
    }

    fn emit_needs_code() {
        r2ec("emit -", "fun n -> .< .%n + 1 >.").fails(1, "only code can be emitted");
    }

    fn bad_usage_and_unreadable_files_are_status_2() {
        r2ec("", "").fails(2, "Usage");
        r2ec("run", "").fails(2, "<FILE>");
        r2ec("run --backend fast -", "").fails(2, "reference");
        r2ec("run no-such-file.r2ec", "").fails(2, "cannot read `no-such-file.r2ec`");
        r2ec("check tests", "").fails(2, "cannot read `tests`");
        r2ec("explain nonsense", "").fails(2, "not an error code");
    }

    fn help_has_examples_and_version_has_the_version() {
        for name in ["", "run", "check", "emit", "repl", "explain"] {
            assert!(r2ec(&format!("{name} --help"), "").quiet().contains("Example"), "{name}");
        }
        assert_eq!(r2ec("--version", "").quiet(), format!("r2ec {}\n", env!("CARGO_PKG_VERSION")));
    }

    fn a_file_saved_as_utf16_gives_the_same_error() {
        let text = format!("\u{feff}{}", LEAK.replace('\n', "\r\n"));
        assert_eq!(r2ec("check -", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()), r2ec("check -", LEAK));
    }

    fn colour_is_off_in_a_pipe_unless_asked_for() {
        assert!(!r2ec("check -", LEAK).err.contains('\x1b'));
        assert!(finish(command("check --color always -").env("NO_COLOR", "1"), LEAK).err.contains('\x1b'));
        assert!(!finish(command("check -").env("CLICOLOR_FORCE", "1").env("NO_COLOR", "1"), LEAK).err.contains('\x1b'));
    }

    fn json_has_one_object_for_each_error() {
        let finished = r2ec("check --message-format json -", "let a = missing\nlet γ = 1 + true");
        let objects: Vec<Value> = finished.err.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
        let summary = |object: &Value| json!(["code", "severity", "file", "line", "column", "end_column"].map(|key| &object[key]));
        let expected = [json!(["unbound-name", "error", "<stdin>", 1, 9, 16]), json!(["type-mismatch", "error", "<stdin>", 2, 13, 17])];
        assert_eq!((finished.status, objects.iter().map(summary).collect()), (1, Vec::from(expected)));
        let unreadable: Value = serde_json::from_str(&r2ec("--message-format json run nowhere", "").err).unwrap();
        assert_eq!(unreadable["severity"], "error");
    }

    fn a_closed_pipe_ends_the_program_quietly() {
        let runs = [("run -", "while true do print_endline \"y\" done"), ("run -", "1"), ("check -", "1"), ("repl", "1")];
        for (arguments, program) in runs {
            let mut child = command(arguments).spawn().unwrap();
            drop(child.stdout.take());
            child.stdin.take().unwrap().write_all(program.as_bytes()).unwrap();
            let output = child.wait_with_output().unwrap();
            assert_eq!((output.status.code(), String::from_utf8_lossy(&output.stderr)), (Some(0), "".into()), "{program}");
        }
    }
}
