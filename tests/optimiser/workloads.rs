//! The benchmark programs give their checksums.

use r2ec::{Array, Bytes};

use crate::generated;

fn column(mut seed: i64) -> Vec<i64> {
    let next = |_| {
        seed = seed * 48271 % 2_147_483_647;
        seed % 1000
    };
    (0..1_000_000).map(next).collect()
}

macro_rules! compiled {
    ($name:literal: $signature:ty) => {
        generated::<$signature>(include_str!(concat!(
            "../../benches/workloads/",
            $name,
            ".r2ec"
        )))
        .compile()
        .unwrap()
    };
}

#[test]
fn power() {
    assert_eq!(
        compiled!("power": fn(i64) -> i64).call(10_000_000).unwrap(),
        -4_140_520_424_724_676_800
    );
}

#[test]
fn fir() {
    let input: Vec<_> = column(1)
        .into_iter()
        .map(|sample| sample as f64 / 1000.0)
        .collect();
    let mut output = vec![0.0; input.len()];
    compiled!("fir": fn(Array<f64>, Array<f64>) -> ())
        .call(&input[..], &mut output[..])
        .unwrap();
    assert_eq!(format!("{:.3}", output.iter().sum::<f64>()), "544348.825");
}

#[test]
fn filter() {
    let [a, b, c, d] = [11, 222, 3333, 44444].map(column);
    let count = compiled!("filter": fn(Array<i64>, Array<i64>, Array<i64>, Array<i64>) -> i64);
    assert_eq!(count.call(&a[..], &b[..], &c[..], &d[..]).unwrap(), 376_256);
}

#[test]
fn bf() {
    let mut tape = vec![0u8; 30_000];
    compiled!("bf": fn(Bytes) -> ())
        .call(&mut tape[..])
        .unwrap();
    assert_eq!(
        (1..=64)
            .zip(tape)
            .map(|(weight, cell)| weight * i64::from(cell))
            .sum::<i64>(),
        63_930
    );
}

#[test]
fn fib() {
    assert_eq!(
        compiled!("fib": fn(i64) -> i64).call(35).unwrap(),
        9_227_465
    );
}

#[test]
fn lists() {
    assert_eq!(
        compiled!("lists": fn(i64, i64) -> i64)
            .call(10_000, 1000)
            .unwrap(),
        65_020_000_000
    );
}
