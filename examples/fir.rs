//! Specialises a FIR filter to its taps, and runs it over slices that it borrows.

use r2ec::{Engine, Error, stage};

fn main() -> Result<(), Error> {
    let taps = vec![0.25, 0.0, 0.5, 0.0, 0.25];

    // The loop over the taps runs while the code is generated, and leaves out those that are zero.
    let filter = stage! {
        let taps = #taps ;;
        .< fun input output ->
             for i = 0 to Array.length output - 1 do
               output.(i) <- .~(
                 let sum = ref .< 0.0 >. in
                 Array.iteri (fun k tap -> if tap <> 0.0 then sum := .< .~(!sum) +. .%tap *. input.(i + .%k) >.) taps;
                 !sum)
             done >.
    };
    let code = Engine::new().eval(&filter)?;
    println!("{code}");

    let input: Vec<f64> = (0..1000)
        .map(|time| (f64::from(time) / 10.0).sin())
        .collect();
    let mut output = vec![0.0; input.len() - taps.len() + 1];
    code.compile()?.call(&input[..], &mut output[..])?;
    println!("{:.3?} ...", &output[..5]);

    let dot = |window: &[f64]| {
        window
            .iter()
            .zip(&taps)
            .map(|(sample, tap)| tap * sample)
            .sum()
    };
    assert_eq!(
        output,
        input.windows(taps.len()).map(dot).collect::<Vec<f64>>()
    );
    Ok(())
}

#[test]
fn agrees_with_rust() -> Result<(), Error> {
    main()
}
