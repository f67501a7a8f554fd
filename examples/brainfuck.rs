//! Turns a Brainfuck interpreter into a compiler by staging it. Programs print through a host
//! function.

use std::sync::mpsc;

use r2ec::{Engine, Error, stage};

const HELLO: &str = "++++++++[>++++[>++>+++>+++>+<<<<-]>+>+>->>+[<]<-]>>.>---.+++++++..+++.>>.<-.<.+++.------.--------.>>+.>++.";

fn main() -> Result<(), Error> {
    let compiler = stage! {
        external put : char -> unit ;;
        fun source -> .< fun () ->
          let tape = Bytes.make 30000 (Char.chr 0) and head = ref 0 in
          .~(let cell = .< Bytes.get_uint8 tape !head >. in
             let add n = .< Bytes.set_uint8 tape !head ((.~cell + .%n) land 255) >. in
             let at = ref 0 in
             // Extends code up to the bracket that closes it.
             let rec block code =
               if !at = String.length source then code
               else
                 let continue_with step = block .< .~code; .~step >. in
                 incr at;
                 match source.[!at - 1] with
                 | '+' -> continue_with (add 1)
                 | '-' -> continue_with (add 255)
                 | '>' -> continue_with .< incr head >.
                 | '<' -> continue_with .< decr head >.
                 | '.' -> continue_with .< put (Bytes.get tape !head) >.
                 | '[' -> continue_with .< while .~cell <> 0 do .~(block .< () >.) done >.
                 | ']' -> code
                 | _ -> block code in
             block .< () >.) >.
    };

    let (sender, receiver) = mpsc::channel();
    let engine = Engine::builder()
        .host("put", move |byte: u8| sender.send(byte))
        .build()?;
    let hello = engine.eval(&compiler)?.call(HELLO)?.compile()?;
    hello.call(())?;

    let printed: Vec<u8> = receiver.try_iter().collect();
    print!("{}", String::from_utf8_lossy(&printed));
    assert_eq!(printed, interpret(HELLO.as_bytes()));
    Ok(())
}

fn interpret(source: &[u8]) -> Vec<u8> {
    let (mut tape, mut head, mut at) = (vec![0_u8; 30_000], 0, 0);
    let (mut loops, mut skipping, mut printed) = (Vec::new(), 0, Vec::new());
    while let Some(command) = source.get(at) {
        match command {
            b'[' if skipping > 0 || tape[head] == 0 => skipping += 1,
            b']' if skipping > 0 => skipping -= 1,
            _ if skipping > 0 => {}
            b'[' => loops.push(at),
            b']' if tape[head] == 0 => drop(loops.pop()),
            b']' => at = loops[loops.len() - 1],
            b'+' => tape[head] = tape[head].wrapping_add(1),
            b'-' => tape[head] = tape[head].wrapping_sub(1),
            b'>' => head += 1,
            b'<' => head -= 1,
            b'.' => printed.push(tape[head]),
            _ => {}
        }
        at += 1;
    }
    printed
}

#[test]
fn agrees_with_rust() -> Result<(), Error> {
    main()
}
