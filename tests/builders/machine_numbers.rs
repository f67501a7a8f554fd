//! Sized numbers, packed arrays, numbers in `bytes`, tables and results.

use r2ec::Term;
use r2ec::build::*;

use crate::twin;

#[test]
fn sized_arithmetic() {
    twin(
        let_(int32(i32::MAX), |x| -(x + int32(2)) / int32(-1) - x * x),
        "let x1 = 2147483647l in Int32.sub (Int32.div (Int32.neg (Int32.add x1 2l)) (-1l)) (Int32.mul x1 x1)",
        "-2147483648l",
    );
    twin(
        float32(16_777_216.0) + float32(1.0),
        "Float32.add 16777216.0s 1.0s",
        "16777216.0s",
    );
    twin(
        uint64(u64::MAX).greater(uint64(1)),
        "18446744073709551615UL > 1UL",
        "true",
    );
}

#[test]
fn every_integer_type_has_every_method() {
    fn all<T: Integer>(x: &Term<T>) -> Term<Vec<i64>> {
        let three = int(3).convert::<T>();
        let same = [
            x.remainder(&three)
                .logor(&three)
                .logxor(x)
                .logand(x.lognot()),
            x.shift_left(2).shift_right(1).shift_right_logical(1),
            x.rotate_left(5).rotate_right(4).swap_bytes().swap_bytes(),
        ];
        let counts = [x.popcount(), x.trailing_zeros(), x.lognot().leading_zeros()];
        list(same.iter().map(Term::convert::<i64>).chain(counts))
    }
    for term in [
        all(&int(20)),
        all(&int32(20)),
        all(&uint32(20)),
        all(&int64(20)),
        all(&uint64(20)),
    ] {
        let text = term.to_string();
        twin(term, &text, "[3; 20; 40; 2; 2; 0]");
    }
}

#[test]
fn conversions() {
    let term = int(-1)
        .convert::<u32>()
        .convert::<f32>()
        .convert::<f32>()
        .convert::<f64>()
        .convert::<i64>();
    twin(
        term,
        "int_of_float (Float32.to_float (Float32.of_uint32 (Uint32.of_int (-1))))",
        "4294967296",
    );
    twin(
        int32(-1).convert::<Int64>().annotated(),
        "(Int64.of_int32 (-1l) : int64)",
        "-1L",
    );
}

#[test]
fn sized_patterns() {
    let term = matching(tuple((uint32(7), float32(0.5))), |cases| {
        let wanted = pattern::tuple((pattern::uint32(7), pattern::float32(0.5)));
        cases
            .case(wanted, |_| int(1))
            .case(pattern::any(), |()| int(0))
    });
    twin(
        term,
        "match (7ul, 0.5s) with (7ul, 0.5s) -> 1 | _ -> 0",
        "1",
    );
}

#[test]
fn packed_arrays() {
    let term = let_(packed_create::<i8>(2).annotated(), |a| {
        a.set(1, 255).then(a.get(1) + a.length())
    });
    let text = "let x1 = (Int8_array.create 2 : Int8_array.t) in
                Int8_array.set x1 1 255; Int8_array.get x1 1 + Int8_array.length x1";
    twin(term, text, "1");
}

#[test]
fn loads_and_stores() {
    let term = let_(bytes_make(8, 0), |b| {
        let loads = tuple((
            b.get_le::<i16>(6),
            b.get_be::<u32>(4),
            string("ab").get_be::<u16>(0),
        ));
        b.set_be::<i64>(0, 0x80).then(loads)
    });
    let text = r#"let x1 = Bytes.make 8 '\000' in Bytes.set_int64_be x1 0 (Int64.of_int 128);
                  (Bytes.get_int16_le x1 6, Bytes.get_uint32_be x1 4, String.get_uint16_be "ab" 0)"#;
    twin(term, text, "(-32768, 128ul, 24930)");
}

#[test]
fn a_table_is_lifted() {
    let table = iarray([uint32(4), uint32(5)]);
    let term = run(quote(let_(splice(lift(table.annotated())), |t| {
        t.get(t.length() - 1)
    })));
    let text = "run .< let x1 = .%(Iarray.of_array [|4ul; 5ul|] : uint32 iarray) in
                       Iarray.get x1 (Iarray.length x1 - 1) >.";
    twin(term, text, "5ul");
    twin(
        array([int(1)]).to_iarray().get(0),
        "Iarray.get (Iarray.of_array [|1|]) 0",
        "1",
    );
}

#[test]
fn results() {
    let given: Term<Result<i64, String>> = if_(false, ok(1), error("no"));
    let term = matching(given.annotated(), |cases| {
        (cases.case(pattern::ok(pattern::var()), |n| n))
            .case(pattern::error(pattern::var()), |why| why.length())
    });
    let text = r#"match (if false then Ok 1 else Error "no" : (int, string) result) with
                  Ok x1 -> x1 | Error x1 -> String.length x1"#;
    twin(term, text, "2");
}
