//! The REPL, with piped input, on both back ends.

use std::io::{BufRead, BufReader, Write};

use crate::process::{BACKENDS, Finished, command, r2ec};

fn session(input: &str) -> Finished {
    let [native, reference] =
        BACKENDS.map(|backend| r2ec(&format!("repl --backend {backend}"), input));
    assert_eq!(native, reference);
    assert_eq!(native.status, 0);
    native
}

crate::trials! {
    fn the_manual_shows_a_real_session() {
        let manual = include_str!("../../docs/command-line.md");
        let transcript = manual.split("```").find_map(|block| block.strip_prefix("text repl\n")).unwrap();
        let (input, output): (Vec<_>, Vec<_>) = transcript.split_inclusive('\n').partition(|line| line.starts_with("r2ec> "));
        assert_eq!(session(&input.concat().replace("r2ec> ", "")).quiet(), output.concat());
    }

    fn inputs_may_span_lines() {
        let input = "let rec sum items =\n  match items with\n  | [] -> 0\n  | n :: rest -> n + sum rest\n\
                     sum [1;\n2]\nlet a = 1 in\n\na + 1;;\n(* open\ncomment *) 5\nlet b =\n  1\n  + 2\n\nb";
        let results = "val sum : int list -> int = <fun>\n- : int = 3\n- : int = 2\n- : int = 5\nval b : int = 3\n- : int = 3\n";
        assert_eq!(session(input).quiet(), results);
    }

    fn effects_happen_once_and_state_persists() {
        let out = session("let r = print_string \"made\"; ref 0\nincr r\nincr r;;\n!r").quiet();
        assert_eq!((out.matches("made\n").count(), out.lines().last()), (1, Some("- : int = 2")));
    }

    fn a_shadowed_definition_lives_on_in_code() {
        let out = session("let n = 1\nlet c = .< n >.\nlet n = \"two\"\n(run c, n)").quiet();
        assert_eq!(out.lines().last(), Some("- : int * string = (1, \"two\")"));
    }

    fn types_and_polymorphic_comparisons_persist() {
        let input = "type t = A | B of int\nlet has x = List.mem x\nlet all = [A; B 2]\n(has (B 2) all, has \"a\" [], lift all)";
        assert!(session(input).quiet().ends_with("= (true, false, .< [A; B 2] >.)\n"));
    }

    fn errors_keep_the_definitions_that_were_complete() {
        let finished = session("let a = 1\nlet a = 2 let b = 1 / 0\nlet a = )\nlet a = 1 + true\nb\n:nonsense\nlet c = \"s\"\n(a, c)");
        assert_eq!(finished.out, "val a : int = 1\nval a : int = 2\nval c : string = \"s\"\n- : int * string = (2, \"s\")\n");
        for complaint in ["division-by-zero", "<repl>:2:19", "syntax", "<repl>:4:13", "unbound-name", "`:nonsense`"] {
            finished.fails(0, complaint);
        }
    }

    fn a_failed_generator_leaves_nothing_for_later_inputs() {
        let input = "let later = ref (fun () -> ())\nlet closed = ref .< 0 >.\n\
                     let lost = with_locus_rec (fun group -> genrec group (fun self -> \
                       later := (fun () -> ignore (genrec group (fun _ -> self))); \
                       closed := with_locus (fun top -> genlet top .< 6 * 7 >.); failwith \"no\"))\n\
                     lost\n!later ()\n\
                     with_locus_rec (fun group -> !later (); genrec group (fun _ -> .< fun () -> 1 >.))\nrun !closed";
        let finished = session(input);
        finished.fails(0, "error[failure]");
        finished.fails(0, "unbound-name");
        assert!(finished.out.ends_with(" = .< let rec f_1 () = 1 in f_1 >.\n- : int = 42\n"), "{}", finished.out);
    }

    fn an_item_that_failed_half_way_defines_nothing_but_keeps_its_effects() {
        let input = "let a = 1\nlet left = ref (fun () -> 0)\n\
                     let a = 2 and b = (let n = 5 in left := (fun () -> run .< n + a >.); 1 / 0)\n\
                     let c = 10 let (a, 0) = (3, c)\nlet d = 100\n(a, c, d, !left ())";
        assert!(session(input).out.ends_with("= (1, 10, 100, 6)\n"));
    }

    fn a_failed_input_keeps_its_meaning() {
        let input = "type t = S of string | A of int\nlet r = ref []\n\
                     let () = r := [A 7] type u = A of int | S of string let z = 1 / 0\n!r";
        assert!(session(input).out.ends_with("- : t list = [A 7]\n"));
    }

    fn no_comparison_outlives_the_items_that_gave_its_type() {
        let input = "let r = ref [] let same () = !r = List.rev !r let z = 1 / 0 let () = r := [\"a\"]\nr := [1; 2]; same ()";
        let finished = session(input);
        finished.fails(0, "every definition is dropped");
        assert_eq!(finished.out, "");
    }

    fn a_cell_keeps_the_type_that_even_a_failed_input_gave_it() {
        let finished = session("let r = ref []\nr := [1]; 1 / 0\nList.hd !r ^ \"!\"\n!r");
        finished.fails(0, "type-mismatch");
        assert!(finished.out.ends_with("- : int list = [1]\n"));
    }

    fn a_comparison_cannot_be_left_to_a_later_input() {
        let finished = session("let r = ref []\nlet same () = !r = List.rev !r\nr := [\"a\"; \"b\"]\nlet same () = !r = List.rev !r\nsame ()");
        finished.fails(0, "not known yet");
        assert!(finished.out.ends_with("- : bool = false\n"));
    }

    fn a_leak_across_inputs_is_rejected() {
        session("let last = ref .< 0 >.\n.< fun x -> .~(last := .< x >.; .< x >.) >.").fails(0, "scope-escape");
    }

    fn a_warning_is_given_once() {
        assert_eq!(session("let first (x :: _) = x\n1\n2").err.matches("missing-case").count(), 1);
    }

    fn commands() {
        let directory = tempfile::tempdir().unwrap();
        let file = directory.path().join("my defs.r2ec");
        std::fs::write(&file, "let twice c = .< .~c + .~c >.\nlet seven = 7").unwrap();
        let input = format!(":load {}\n:type 1 / 0\n:annotate twice\n:help\nrun (twice .< seven >.)\n:quit\n1 / 0", file.display());
        let out = session(&input).quiet();
        for expected in ["val seven : int = 7\nint\nlet twice", ":> !]", ":load FILE", "- : int = 14\n"] {
            assert!(out.contains(expected), "{out}");
        }
        session(":load nowhere.r2ec\n1").fails(0, "cannot read");
    }

    #[cfg(unix)]
    fn ctrl_c_stops_the_program_and_keeps_definitions() {
        for backend in BACKENDS {
            let mut child = command(&format!("repl --backend {backend}")).spawn().unwrap();
            let input = "let kept = 5\nprint_endline \"started\"; while true do () done\nkept\n";
            child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
            let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
            assert_eq!(lines.nth(1).unwrap(), "started");
            let mut kill = std::process::Command::new("sh");
            assert!(kill.args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success());
            assert_eq!(lines.next().unwrap(), "- : int = 5");
            assert!(String::from_utf8(child.wait_with_output().unwrap().stderr).unwrap().contains("error[interrupted]"));
        }
    }
}
