//! Terms whose types rustc infers only because an operator, a literal or a method has one meaning.
//! Another `impl` for it would stop each from compiling, or give it another type.

use std::any::type_name_of_val;

use r2ec::Term;
use r2ec::build::*;

#[track_caller]
fn assert_mirror<T>(term: &impl Sized) {
    assert_eq!(type_name_of_val(term), std::any::type_name::<Term<T>>());
}

#[test]
fn one_use_decides_the_type_of_a_variable() {
    assert_mirror::<fn(i64) -> i64>(&fun(|x| 1 + x));
    assert_mirror::<fn(i64) -> bool>(&fun(|x| (x % 2).equals(0)));
    assert_mirror::<fn(i64, i64) -> i64>(&fun2(|a, b| (a & b) << 1));
    assert_mirror::<fn(i64) -> i64>(&fun(|x| x.lsr(1)));
    assert_mirror::<fn(i64) -> f64>(&fun(|x| x.to_float()));
    assert_mirror::<fn(f64) -> f64>(&fun(|x| x * 2.0));
    assert_mirror::<fn(f64) -> f64>(&fun(|x| 2.0 * x));
    assert_mirror::<fn(f64) -> f64>(&fun(|x| x.sqrt()));
    assert_mirror::<fn(f64) -> i64>(&fun(|x| x.to_int()));
}

#[test]
fn a_bare_float_is_a_float() {
    assert_mirror::<f64>(&let_(2.0, |x| x.sqrt()));
    assert_mirror::<Vec<f64>>(&list([1.0, 2.0]));
}
