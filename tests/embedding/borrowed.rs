//! Structs and enums that programs read where they lie.

use std::borrow::Cow;
use std::sync::Arc;
use std::time::Instant;

use r2ec::ErrorCode::{ReadOnly, TypeMismatch};
use r2ec::{Borrowed, Data, stage};

use crate::{checked, fails};

#[derive(Data)]
enum Method {
    Get,
    Other(String),
}

#[derive(Borrowed)]
enum Body<'a, T> {
    Empty,
    Parts {
        parts: &'a [T],
        last: Option<Box<T>>,
    },
}

#[derive(Borrowed)]
struct Request<'a, 'b, Clock> {
    port: u16,
    method: &'b Method,
    path: Cow<'a, str>,
    headers: Vec<(&'a str, Box<str>)>,
    body: Body<'a, f32>,
    status: Result<u32, char>,
    #[r2ec(skip)]
    _received: Clock,
}

const REQUEST: &str = "
    type method_ = Other of string | Get
    type 'a body = Parts of 'a list * 'a option | Empty
    type request = {
      path : string; headers : (string * string) list; status : (uint32, char) result;
      body : float body; method_ : method_; port : int }
    ;; fun r -> String.concat \" \" [
      (match r.method_ with Get -> \"GET\" | Other name -> name); r.path; string_of_int r.port;
      List.assoc \"host\" r.headers;
      (match r.status with Ok code -> Uint32.to_string code | Error c -> String.make 1 c);
      (match r.body with
       | Empty -> \"-\"
       | Parts (parts, last) -> string_of_float (List.fold_left (+.) (Option.value last 0.0) parts))]";

#[derive(Borrowed)]
struct Voice<'a> {
    input: &'a [f32],
    output: &'a mut [f32],
    state: Vec<f64>,
    steps: Vec<i32>,
}

const VOICE: &str = "type voice = {
    input : Float32_array.t; output : Float32_array.t; state : float array; steps : int array } ;;";

on_both! {
    fn every_kind_of_field_is_read(builder) {
        let describe = builder.build()?.run_as::<fn(Request<'static, 'static, Instant>) -> String>(&checked(REQUEST))?;
        let (name, parts, method) = (String::from("host"), vec![1.0, 2.0], Method::Other("PUT".into()));
        let mut request = Request {
            port: 443,
            method: &Method::Get,
            path: Cow::Borrowed(&name[1..]),
            headers: vec![("accept", "*".into()), (&name, "example".into())],
            body: Body::Empty,
            status: Ok(u32::MAX),
            _received: Instant::now(),
        };
        assert_eq!(describe.call(&request)?, "GET ost 443 example 4294967295 -");
        request.path.to_mut().push('!');
        request.body = Body::Parts { parts: &parts, last: Some(Box::new(0.5)) };
        (request.method, request.status) = (&method, Err('e'));
        let expected = "PUT ost! 443 example e 3.5";
        assert_eq!(describe.call(&mut request)?, expected);
        assert_eq!(describe.share()?.call(&request)?, expected);
        assert_eq!(describe.call(request)?, expected);
    }

    fn a_block_takes_the_borrowed_type_of_its_name(builder) {
        #[derive(Borrowed)]
        struct Path<'a> { name: &'a str, parent: Option<&'a Path<'a>>, root: Arc<str> }

        let spell = builder.build()?.eval(&stage! {
            type path = { name : string; parent : path option; root : string }
            let rec spell path = (match path.parent with Some parent -> spell parent | None -> path.root) ^ "/" ^ path.name
            ;; spell
        })?;
        let name = String::from("usr");
        let parent = Path { name: &name, parent: None, root: "C:".into() };
        assert_eq!(spell.call(&Path { name: "bin", parent: Some(&parent), root: "".into() })?, "C:/usr/bin");
    }

    fn writes_follow_the_reference_that_the_struct_is_passed_by(builder) {
        let engine = builder.build()?;
        let run = |text: &str| engine.run_as::<fn(Voice<'static>)>(&checked(&format!("{VOICE} fun v -> {text}")));
        let echo = run("Float32_array.set v.output 0 (Float32_array.get v.input 1)")?;
        let (input, mut output) = ([1.0, 2.0], [0.0]);
        let mut voice = Voice { input: &input, output: &mut output, state: vec![0.0], steps: vec![1] };
        fails(echo.call(&voice), ReadOnly, &[]);
        echo.call(&mut voice)?;
        assert_eq!(voice.output, [2.0]);

        fails(run("Float32_array.set v.input 0 0.0s")?.call(&mut voice), ReadOnly, &[]);
        run("v.state.(0) <- 0.5")?.call(&mut voice)?;
        assert_eq!(voice.state, [0.5]);
        // An `int array` is a copy of a `Vec<i32>`, so the write would be lost.
        let step = run("v.steps.(0) <- 2")?;
        fails(step.call(&mut voice), ReadOnly, &[]);
        step.call(Voice { output: &mut [], state: Vec::new(), steps: vec![1], ..voice })?;

        voice.input = &[3.0, 4.0];
        echo.call(voice)?;
        assert_eq!(output, [4.0]);
    }

    fn a_mutable_field_needs_an_array_that_can_write_to_it(builder) {
        #[derive(Data)]
        struct Counter { count: i64 }

        let engine = builder.build()?;
        let text = VOICE.replace("output : Float32_array.t", "output : float array") + "fun (_ : voice) -> ()";
        fails(
            engine.run_as::<fn(Voice<'static>)>(&checked(&text)),
            TypeMismatch,
            &["the field `output` of `voice`", "`float array`", "give it the type `Float32_array.t`"],
        );

        let bump = engine.eval(&stage! { type counter = { mutable count : int } ;; fun c -> c.count <- c.count + 1; c.count })?;
        let mut counter = Counter { count: 1 };
        assert_eq!(bump.call(&counter)?, 2);
        fails(bump.call(&mut counter), TypeMismatch, &["the field `count` of `counter` is `mutable`"]);
    }

    fn what_a_program_keeps_of_a_struct_is_a_copy(builder) {
        #[derive(Borrowed)]
        struct Note<'a> { text: &'a str, marks: &'a [i16] }

        let keep = builder.stress(true).build()?.eval(&stage! {
            type note = { text : string; marks : Int16_array.t } ;; fun (note : note) -> note
        }.cast::<fn(Note<'static>) -> Note<'static>>())?;
        let (mut text, mut marks) = (String::from("abc"), vec![-1, 2]);
        let kept = keep.call(&Note { text: &text, marks: &marks })?;
        text.make_ascii_uppercase();
        marks.fill(0);
        assert_eq!(kept.to_string(), "{ text = \"abc\"; marks = Int16_array.of_array [|-1; 2|] }");
    }

    fn types_without_a_layout_are_read_too(builder) {
        #[derive(Borrowed)]
        struct Marks<'a> { units: &'a [()], more: Vec<()>, shared: Arc<[u8]> }

        let count = builder.build()?.eval(&stage! {
            type marks = { units : unit list; more : unit array; shared : bytes } ;;
            fun m -> List.length m.units + 10 * Array.length m.more + 100 * Bytes.length m.shared
        })?;
        assert_eq!(count.call(&Marks { units: &[(); 2], more: vec![(); 3], shared: [0].into() })?, 132);
    }
}
