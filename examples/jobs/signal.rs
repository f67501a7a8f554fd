//! Filters `f32` samples in place through biquads that remember their state between calls, and
//! scales `i16` samples. The rivals are the same loops in Rust, for any coefficients.

use std::hint::black_box;

use r2ec::{Code, Engine, Error, Function, Packed, stage};

use super::contest::Contest;

/// The coefficients `b0`, `b1`, `b2`, `a1` and `a2` of one section.
type Biquad = (f32, f32, f32, f32, f32);
/// Changes a buffer of samples in place.
type Effect<T> = fn(Packed<T>);

/// A filter in transposed direct form II. Its two delays for each section are cells of the closure.
fn filter(engine: &Engine, sections: &[Biquad]) -> Result<Function<Effect<f32>>, Error> {
    let generator = stage! {
        // Binds the delays of each section, and gives all of them to `body`.
        let rec with_delays sections body = match sections with
          | [] -> body []
          | section :: rest -> .<
              let z1 = ref 0.0s and z2 = ref 0.0s in
              .~(with_delays rest (fun others -> body ((section, .< z1 >., .< z2 >.) :: others))) >.

        let step input ((b0, b1, b2, a1, a2), z1, z2) = .<
          let x = .~input in
          let y = Float32.add (Float32.mul .%b0 x) !(.~z1) in
          .~z1 := Float32.add (Float32.sub (Float32.mul .%b1 x) (Float32.mul .%a1 y)) !(.~z2);
          .~z2 := Float32.sub (Float32.mul .%b2 x) (Float32.mul .%a2 y);
          y >.
        ;;
        fun sections -> with_delays sections (fun chain -> .< fun samples ->
          for i = 0 to Float32_array.length samples - 1 do
            Float32_array.set samples i .~(List.fold_left step .< Float32_array.get samples i >. chain)
          done >.)
    };
    let generator = generator.cast::<fn(Vec<Biquad>) -> Code<Effect<f32>>>();
    engine.eval(&generator)?.call(sections)?.compile()
}

fn filter_by_hand(sections: &[Biquad], delays: &mut [[f32; 2]], samples: &mut [f32]) {
    for x in samples {
        for ((b0, b1, b2, a1, a2), z) in sections.iter().zip(&mut *delays) {
            let y = b0 * *x + z[0];
            z[0] = b1 * *x - a1 * y + z[1];
            z[1] = b2 * *x - a2 * y;
            *x = y;
        }
    }
}

/// Multiplies by `factor / 256`, and clips.
fn gain(engine: &Engine, factor: i16) -> Result<Function<Effect<i16>>, Error> {
    let generator = stage! {
        fun factor -> .< fun samples ->
          for i = 0 to Int16_array.length samples - 1 do
            let scaled = (Int16_array.get samples i * .%factor) asr 8 in
            Int16_array.set samples i (max (-32768) (min 32767 scaled))
          done >.
    };
    let generator = generator.cast::<fn(i16) -> Code<Effect<i16>>>();
    engine.eval(&generator)?.call(factor)?.compile()
}

fn gain_by_hand(factor: i32, samples: &mut [i16]) {
    for x in samples {
        *x = ((i32::from(*x) * factor) >> 8).clamp(-32768, 32767) as i16;
    }
}

/// Checks that `staged` and `by_hand` do the same to `source`, also after earlier calls, and times
/// them. Each call starts from a fresh copy, as a callback does.
fn contest<T: Copy + PartialEq + std::fmt::Debug>(
    name: &str,
    quick: bool,
    source: &[T],
    mut staged: impl FnMut(&mut [T]) -> Result<(), Error>,
    mut by_hand: impl FnMut(&mut [T]),
) -> Result<Contest, Error> {
    let (mut ours, mut theirs) = (source.to_vec(), source.to_vec());
    for _ in 0..3 {
        staged(&mut ours)?;
        by_hand(&mut theirs);
        assert_eq!(ours, theirs);
    }
    Ok(Contest::new(
        format!("signal, {name}, {} frames", source.len()),
        quick,
        ((1 << 16) / source.len()) as u32,
        || {
            ours.copy_from_slice(source);
            staged(black_box(&mut ours))
        },
        || {
            theirs.copy_from_slice(source);
            by_hand(black_box(&mut theirs));
        },
    ))
}

/// Checks each effect against the one by hand, and times both.
pub fn contests(quick: bool) -> Result<Vec<Contest>, Error> {
    const FACTOR: i16 = 300;
    let (engine, mut contests) = (Engine::new(), Vec::new());
    let sections = [0.2, 0.21, 0.22, 0.23].map(|b0| (b0, 0.4, 0.2, -0.3, 0.1));
    for frames in [64_u16, 4096] {
        let wave: Vec<_> = (0..frames).map(|i| (f32::from(i) * 0.1).sin()).collect();
        let (staged, mut delays) = (filter(&engine, &sections)?, [[0.0; 2]; 4]);
        contests.push(contest(
            "4 biquads",
            quick,
            &wave,
            |samples| staged.call(samples),
            |samples| filter_by_hand(black_box(&sections), black_box(&mut delays), samples),
        )?);

        let loud: Vec<_> = wave.iter().map(|x| (x * 32767.0) as i16).collect();
        let staged = gain(&engine, FACTOR)?;
        contests.push(contest(
            "gain",
            quick,
            &loud,
            |samples| staged.call(samples),
            |samples| gain_by_hand(black_box(FACTOR.into()), samples),
        )?);
    }
    Ok(contests)
}
