//! Generates code while rustc runs: the result is plain Rust, and needs no engine.

r2ec::generate! {
    /// The Chebyshev polynomial of degree 6, by Horner's rule without the zero terms.
    fn chebyshev(x: f64) -> f64 {
        // The coefficients, lowest first: T(n) = 2x T(n - 1) - T(n - 2).
        let rec coefficients n =
          if n < 2 then List.init (n + 1) (fun k -> if k = n then 1.0 else 0.0)
          else List.map2 (fun a b -> 2.0 *. a -. b) (0.0 :: coefficients (n - 1)) (coefficients (n - 2) @ [0.0; 0.0])
        let rec horner x terms =
          match terms with
          | [] -> .< 0.0 >.
          | [c] -> lift c
          | 0.0 :: rest -> .< .~x *. .~(horner x rest) >.
          | c :: rest -> .< .%c +. .~x *. .~(horner x rest) >.
        ;;
        .< fun x -> .~(horner .< x >. (coefficients 6)) >.
    }

    /// Sorts five numbers with a fixed sequence of exchanges, and no loop.
    fn sort5(numbers: &mut [i64; 5]) {
        let exchange a i =
          .< let low = (.~a).(.%i) and high = (.~a).(.%(i + 1)) in
             (.~a).(.%i) <- min low high;
             (.~a).(.%(i + 1)) <- max low high >.
        let rec network a last i =
          if last = 0 then .< () >.
          else if i = last then network a (last - 1) 0
          else .< .~(exchange a i); .~(network a last (i + 1)) >.
        ;;
        .< fun a -> .~(network .< a >. 4 0) >.
    }
}

fn main() {
    for angle in [0.0, 0.4, 1.3, 3.0_f64] {
        println!("T6(cos {angle}) = {:.6}", chebyshev(angle.cos()));
        assert!((chebyshev(angle.cos()) - (6.0 * angle).cos()).abs() < 1e-12);
    }

    let (mut numbers, mut expected) = ([9, -2, 7, 0, -5], [9, -2, 7, 0, -5]);
    sort5(&mut numbers);
    expected.sort_unstable();
    println!("{numbers:?}");
    assert_eq!(numbers, expected);
}

#[test]
fn agrees_with_rust() {
    main();
}
