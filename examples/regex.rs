//! Compiles a regular expression to an automaton: one generated function for each state, made with
//! `genrec`.

use r2ec::{Data, Engine, Error, stage};

#[derive(Data)]
enum Regex {
    Range(u8, u8),
    Sequence(Vec<Regex>),
    Either(Box<Regex>, Box<Regex>),
    Star(Box<Regex>),
}

impl Regex {
    /// Whether a prefix of `text` matches and `then` accepts the rest, by backtracking.
    fn matches(&self, text: &[u8], then: &dyn Fn(&[u8]) -> bool) -> bool {
        fn all(parts: &[Regex], text: &[u8], then: &dyn Fn(&[u8]) -> bool) -> bool {
            let Some((first, others)) = parts.split_first() else {
                return then(text);
            };
            first.matches(text, &|rest| all(others, rest, then))
        }
        match self {
            Self::Range(low, high) => {
                text.first()
                    .is_some_and(|byte| (low..=high).contains(&byte))
                    && then(&text[1..])
            }
            Self::Sequence(parts) => all(parts, text, then),
            Self::Either(left, right) => left.matches(text, then) || right.matches(text, then),
            Self::Star(body) => {
                then(text)
                    || body.matches(text, &|rest| {
                        rest.len() < text.len() && self.matches(rest, then)
                    })
            }
        }
    }
}

fn main() -> Result<(), Error> {
    let compiler = stage! {
        type regex = Range of char * char | Sequence of regex list | Either of regex * regex | Star of regex

        let rec nullable = function
          | Range _ -> false
          | Sequence parts -> List.for_all nullable parts
          | Either (left, right) -> nullable left || nullable right
          | Star _ -> true

        // The sequences that may be left to match after the byte c.
        let rec after c = function
          | Range (low, high) -> if low <= c && c <= high then [[]] else []
          | Either (left, right) -> after c left @ after c right
          | Star body as star -> List.map (fun left -> left @ [star]) (after c body)
          | Sequence [] -> []
          | Sequence (first :: rest) ->
            List.map (fun left -> left @ rest) (after c first) @ (if nullable first then after c (Sequence rest) else [])

        // A state is a set of such sequences.
        let next state byte =
          List.sort_uniq compare (List.concat_map (fun parts -> after (Char.chr byte) (Sequence parts)) state)
        let accepts state = List.exists (List.for_all nullable) state
        ;;
        fun regex -> .< fun text -> .~(with_locus_rec (fun group ->
          let made = ref [] in
          let rec enter state =
            match List.assoc_opt state !made with
            | Some name -> name
            | None -> genrec group (fun name ->
                made := (state, name) :: !made;
                .< fun at ->
                     if at = String.length text then .%(accepts state)
                     else
                       let byte = Char.code text.[at] in
                       .~(let jump target = if target = [] then .< false >. else .< .~(enter target) (at + 1) >. in
                          let rec from last =
                            let target = next state last in
                            if last = 255 then jump target
                            else if target = next state (last + 1) then from (last + 1)
                            else .< if byte <= .%last then .~(jump target) else .~(from (last + 1)) >. in
                          from 0) >.) in
          .< .~(enter [[regex]]) 0 >.)) >.
    };

    // [0-9][0-9]*(\.[0-9]*|)
    use Regex::{Either, Range, Sequence, Star};
    let digits = || Star(Box::new(Range(b'0', b'9')));
    let fraction = Sequence(vec![Range(b'.', b'.'), digits()]);
    let number = Sequence(vec![
        Range(b'0', b'9'),
        digits(),
        Either(Box::new(fraction), Box::new(Sequence(vec![]))),
    ]);

    let code = Engine::new().eval(&compiler)?.call(&number)?;
    let is_number = code.compile()?;
    println!("{code}\n");

    for text in ["42", "3.14", "7.", "", ".5", "1.2.3", "12a"] {
        let verdict = is_number.call(text)?;
        println!("{text:?}: {verdict}");
        assert_eq!(verdict, number.matches(text.as_bytes(), &<[u8]>::is_empty));
    }
    Ok(())
}

#[test]
fn agrees_with_rust() -> Result<(), Error> {
    main()
}
