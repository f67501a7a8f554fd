//! Compiles a row filter from a Rust enum, and runs it over columns on two threads.

use std::thread;

use r2ec::{Data, Engine, Error, stage};

#[derive(Data)]
enum Filter {
    AgeBelow(i64),
    ScoreAbove(f64),
    Not(Box<Filter>),
    All(Vec<Filter>),
    Any(Vec<Filter>),
}

impl Filter {
    fn holds(&self, age: i64, score: f64) -> bool {
        match self {
            Self::AgeBelow(limit) => age < *limit,
            Self::ScoreAbove(limit) => score > *limit,
            Self::Not(inner) => !inner.holds(age, score),
            Self::All(parts) => parts.iter().all(|part| part.holds(age, score)),
            Self::Any(parts) => parts.iter().any(|part| part.holds(age, score)),
        }
    }
}

fn main() -> Result<(), Error> {
    let compiler = stage! {
        type filter = AgeBelow of int | ScoreAbove of float | Not of filter | All of filter list | Any of filter list

        let rec holds age score = function
          | AgeBelow limit -> .< .~age < .%limit >.
          | ScoreAbove limit -> .< .~score > .%limit >.
          | Not inner -> .< not .~(holds age score inner) >.
          | All parts -> List.fold_left (fun all part -> .< .~all && .~(holds age score part) >.) .< true >. parts
          | Any parts -> List.fold_left (fun any part -> .< .~any || .~(holds age score part) >.) .< false >. parts
        ;;
        fun filter -> .< fun ages scores ->
          let count = ref 0 in
          for row = 0 to Array.length ages - 1 do
            let age = ages.(row) and score = scores.(row) in
            if .~(holds .< age >. .< score >. filter) then incr count
          done;
          !count >.
    };

    use Filter::{AgeBelow, All, Any, Not, ScoreAbove};
    let filter = Any(vec![
        All(vec![AgeBelow(40), Not(Box::new(AgeBelow(18)))]),
        ScoreAbove(0.9),
    ]);
    let code = Engine::new().eval(&compiler)?.call(&filter)?;
    let count = code.compile()?.share()?;
    println!("{code}");

    let rows = 100_000;
    let ages: Vec<i64> = (0..).map(|row| row * 37 % 90).take(rows).collect();
    let scores: Vec<f64> = (0..)
        .map(|row| f64::from(row * 61 % 1000) / 1000.0)
        .take(rows)
        .collect();

    // The columns are lent, not copied.
    let half = rows / 2;
    let total = thread::scope(|scope| {
        let first = scope.spawn(|| count.call(&ages[..half], &scores[..half]));
        let second = count.call(&ages[half..], &scores[half..])?;
        Ok::<_, Error>(first.join().expect("a call never panics")? + second)
    })?;

    println!("{total} of {rows} rows pass");
    assert_eq!(
        total,
        ages.iter()
            .zip(&scores)
            .map(|(age, score)| i64::from(filter.holds(*age, *score)))
            .sum::<i64>()
    );
    Ok(())
}

#[test]
fn agrees_with_rust() -> Result<(), Error> {
    main()
}
