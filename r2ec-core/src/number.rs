//! Numbers to and from text, as OCaml writes them. The parser and every back end call these, and
//! emitted Rust holds a copy of this file, so they agree.

/// OCaml's `%.12g` with a `.` after a whole number: `1.`, `0.1`, `1e+20`, `0.333333333333`, `-inf`,
/// `nan`.
pub fn string_of_float(value: f64) -> String {
    let scientific = format!("{value:.11e}");
    let Some((mantissa, Ok(exponent))) = scientific
        .split_once('e')
        .map(|(m, e)| (m, e.parse::<i32>()))
    else {
        return scientific.to_ascii_lowercase();
    };
    match exponent {
        -4..=10 => format!("{value:.*}", (11 - exponent) as usize)
            .trim_end_matches('0')
            .to_owned(),
        11 => format!("{value:.0}."),
        _ => format!(
            "{}e{exponent:+03}",
            mantissa.trim_end_matches('0').trim_end_matches('.')
        ),
    }
}

/// The fewest digits that read back as `value`, laid out as [`string_of_float`] does.
pub fn string_of_float32(value: f32) -> String {
    string_of_float(format!("{value:e}").parse().unwrap_or(f64::NAN))
}

/// Reads an optional sign, an optional `0x`, `0o`, `0b` or `0u`, then digits with `_` anywhere
/// after the first. With a prefix the digits may use all 64 bits, and wrap.
pub fn int_of_string(text: &str) -> Option<i64> {
    let (negative, rest) = split_sign(text);
    let prefix = match rest.as_bytes() {
        [b'0', b'x' | b'X', ..] => Some(16),
        [b'0', b'o' | b'O', ..] => Some(8),
        [b'0', b'b' | b'B', ..] => Some(2),
        [b'0', b'u' | b'U', ..] => Some(10),
        _ => None,
    };
    let (digits, radix) = prefix.map_or((rest, 10), |radix| (&rest[2..], radix));
    digits.chars().next()?.to_digit(radix)?;
    let magnitude = (digits.chars().filter(|&c| c != '_')).try_fold(0_u64, |sum, c| {
        sum.checked_mul(radix.into())?
            .checked_add(c.to_digit(radix)?.into())
    })?;
    let fits = prefix.is_some() || magnitude <= i64::MAX.cast_unsigned() + u64::from(negative);
    fits.then(|| {
        if negative {
            magnitude.wrapping_neg()
        } else {
            magnitude
        }
        .cast_signed()
    })
}

/// Reads a decimal or hexadecimal float (`0x1.8p3`), `inf`, `infinity` or `nan`, with an optional
/// sign. `_` and leading white space are ignored.
pub fn float_of_string(text: &str) -> Option<f64> {
    read_float(text, f64::MANTISSA_DIGITS, -1074, |value| value)
}

/// As [`float_of_string`], but rounds once, from the text to single precision.
pub fn float32_of_string(text: &str) -> Option<f32> {
    read_float(text, f32::MANTISSA_DIGITS, -149, |value| value as f32)
}

/// Reads a float that has `precision` bits, the lowest of which is worth at least `2^least`.
fn read_float<F: ::std::str::FromStr>(
    text: &str,
    precision: u32,
    least: i64,
    narrow: fn(f64) -> F,
) -> Option<F> {
    let text = text.trim_ascii_start().replace('_', "");
    let (negative, rest) = split_sign(&text);
    let Some(digits) = rest.strip_prefix("0x").or_else(|| rest.strip_prefix("0X")) else {
        return text.parse().ok();
    };
    let (mantissa, exponent) = hexadecimal(digits)?;
    let value = scale(mantissa, exponent, precision, least);
    Some(narrow(if negative { -value } else { value }))
}

fn split_sign(text: &str) -> (bool, &str) {
    (
        text.starts_with('-'),
        text.strip_prefix(['-', '+']).unwrap_or(text),
    )
}

/// The mantissa and the binary exponent.
fn hexadecimal(text: &str) -> Option<(u64, i64)> {
    let (digits, exponent) = text.split_once(['p', 'P']).unwrap_or((text, "0"));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let mut exponent = binary_exponent(exponent)? - 4 * fraction.len() as i64;
    let mut mantissa = 0_u64;
    for digit in whole.chars().chain(fraction.chars()) {
        let digit = u64::from(digit.to_digit(16)?);
        if mantissa >> 60 == 0 {
            mantissa = mantissa << 4 | digit;
        } else {
            // The lowest bit remembers that something was dropped, which is all that rounding
            // needs.
            mantissa |= u64::from(digit != 0);
            exponent += 4;
        }
    }
    (whole.len() + fraction.len() > 0).then_some((mantissa, exponent))
}

/// The decimal number after `p`, of any length. It saturates far beyond the range of floats.
fn binary_exponent(text: &str) -> Option<i64> {
    let (negative, digits) = split_sign(text);
    digits.chars().next()?;
    let size = digits.chars().try_fold(0, |sum, c| {
        Some((sum * 10 + i64::from(c.to_digit(10)?)).min(1 << 58))
    })?;
    Some(if negative { -size } else { size })
}

/// `mantissa * 2^exponent`, rounded once.
fn scale(mantissa: u64, exponent: i64, precision: u32, least: i64) -> f64 {
    let width = i64::from(u64::BITS - mantissa.leading_zeros());
    let excess = (width - i64::from(precision))
        .max(least - exponent)
        .clamp(0, 66);
    let (wide, unit) = (u128::from(mantissa), 1_u128 << excess);
    let (kept, dropped) = (wide >> excess, wide & (unit - 1));
    let rounded = kept + u128::from(2 * dropped + (kept & 1) > unit);
    let exponent = (exponent + excess).clamp(least, 2000);
    let power = |exponent: i64| f64::from_bits(((exponent + 1023) as u64) << 52);
    rounded as f64 * power(exponent / 2) * power(exponent - exponent / 2)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn floats_print_as_in_ocaml() {
        let cases = [
            (1.0, "1."),
            (-0.0, "-0."),
            (2.5, "2.5"),
            (1e11, "100000000000."),
            (1e12, "1e+12"),
            (1_234_567_890_123.0, "1.23456789012e+12"),
            (0.0001, "0.0001"),
            (1.5e-5, "1.5e-05"),
            (0.1 + 0.2, "0.3"),
            (1.0 / 3.0, "0.333333333333"),
            (999_999_999_999.5, "1e+12"),
            (99.999_999_999_99, "100."),
            (f64::MAX, "1.79769313486e+308"),
            (f64::NEG_INFINITY, "-inf"),
            (f64::NAN, "nan"),
        ];
        for (value, text) in cases {
            assert_eq!(string_of_float(value), text);
            assert_eq!(
                float_of_string(text).map(string_of_float).as_deref(),
                Some(text)
            );
        }
    }

    #[test]
    fn integers_read_as_in_ocaml() {
        let good = [
            ("+1_0", 10),
            ("-0xfF", -255),
            ("0b11", 3),
            ("0o17", 15),
            ("0xffffffffffffffff", -1),
        ];
        for (text, value) in good.into_iter().chain([("-9223372036854775808", i64::MIN)]) {
            assert_eq!(int_of_string(text), Some(value));
        }
        for text in [
            "",
            "-",
            "_1",
            " 1",
            "1 ",
            "0x",
            "--1",
            "0b2",
            "1.",
            "é",
            "9223372036854775808",
        ] {
            assert_eq!(int_of_string(text), None, "{text}");
        }
    }

    #[test]
    fn floats_read_as_in_ocaml() {
        let good = [
            ("1_0.5", 10.5),
            (".5", 0.5),
            ("-0x1.8p3", -12.0),
            ("0x1p-1074", 5e-324),
            ("0x1p-1075", 0.0),
            ("0x1.00000000000008000001p0", 1.0 + f64::EPSILON),
            ("0x1.00000000000008p0", 1.0),
            ("0x1p99999", f64::INFINITY),
            ("0x1p99999999999999999999", f64::INFINITY),
            ("0x1p-99999999999999999999", 0.0),
            ("0x0p99999999999999999999", 0.0),
        ];
        for (text, value) in good {
            assert_eq!(float_of_string(text), Some(value), "{text}");
        }
        for text in [
            "", ".", "1e", "0x", "0x1p", "0x1p+", "0x1p+-1", "0x1pa", "1.0 ", "one",
        ] {
            assert_eq!(float_of_string(text), None, "{text}");
        }
    }
}
