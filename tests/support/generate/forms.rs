//! Every form that the generator knows. `template.rs` explains the notation.
//!
//! The first row for a type is its simplest, and must not need another value of the same type,
//! because shrinking falls back on it.

use std::convert::identity;
use std::sync::LazyLock;

use super::profile::Topic;
use super::scope::Generator;
use super::table::{Form, Row, Table, table};
use super::template::Template;
use super::ty::{Ty, TypeRow};

macro_rules! types {
    ($($weight:literal $topic:ident $ty:literal)*) => {
        LazyLock::new(|| vec![$(TypeRow::new($weight, Topic::$topic, $ty)),*])
    };
}

pub static DATA_TYPES: LazyLock<Vec<TypeRow>> = types! {
    15 Basic "int"
     6 Numerics "float"
     2 Signatures "float"
     5 Comparison "bool"
     2 Data "unit"
     2 Text "string"
     2 Text "char"
     2 Data "shape"
     2 Data "point"
     3 Data "'d * 'e"
     3 Data "'d * 'e * 'd"
     5 Lists "'d list"
     2 Data "'d option"
     2 Data "'d tree"
     4 SizedNumbers "'n"
     1 SizedNumbers "float32"
     2 Iarrays "'d iarray"
};

/// The types that need not be data.
pub static TYPES: LazyLock<Vec<TypeRow>> = types! {
     8 Basic "int"
    14 Functions "'a -> 'b"
     2 Functions "('a -> int code) -> int code"
     2 Functions "int code -> int code"
     6 Basic "'a * 'b"
     3 Lists "'a list"
     2 Data "'a option"
     1 Data "'a tree"
    10 State "'a ref"
     5 State "'a array"
     2 State "'a slot"
     2 State "'a table"
     2 State "int array"
     2 State "float array"
     1 State "int ref"
     1 State "float ref"
     1 State "bytes"
     1 State "'a iarray"
     4 PackedArrays "'p"
     3 Variants "mixed"
     2 Variants "boxed"
     2 Variants "particle"
    14 Staging "int code"
    16 Staging "'a code"
     2 StoredCode "partly"
     4 StoredCode "int code ref"
     1 StoredCode "int code array"
     1 StoredCode "(unit -> int code) ref"
};

/// What an expression may be while there is depth and budget left.
pub static EXPRESSIONS: LazyLock<Table<Ty>> = table! { Ty::parse;
    "'a" {
         6 Basic any_leaf
        32 Basic construction
        22 Eliminations elimination
         8 Blocks any_block
         5 Conditionals "if $bool then $'a else $'a"
         6 Matching matching
         6 Variants case_analysis
         1 Variants "if `false false true` then $'a else $'a"
         1 Variants "let p = $'b in $'a[p: 'b]"
         2 Recursion recursive_call
         2 Functions "$('b -> 'a) $'b"
         1 Functions "$'b |> $('b -> 'a)"
         2 Lists "List.fold_left (fun p q -> $'a[p: 'a, q: 'b]) #'a $('b list)"
         1 State "Array.fold_left (fun p q -> $'a[p: 'a, q: 'b]) #'a $('b array)"
         1 State "Iarray.get $('a iarray) 0"
         1 Loops "let r = ref #'a in for i = 0 to #int land 7 do r := (let p = !r in $'a[i: counter, p: 'a]) done; !r"
         1 Temporaries "let (p, q) = if $bool then ($'b, $'c) else (#'b, #'c) in $'a[p: 'b, q: 'c]"
         1 Temporaries "match (if $bool then Some $'b else None) with Some p -> $'a[p: 'b] | None -> $'a"
         1 Temporaries "fst ($'a, #'b)"
         1 Failures "if $bool then $'a else match $('a list) with p :: _ -> p | [] -> failwith \"empty\""
        22 Staging splice
         3 Staging lifted
         5 Run run
        14 Faults caught
        25 Faults awaited_fault
         4 Annotations annotated_expression
        48 Untyped "%untyped_expression"
        4 Untyped "%function $'a"
        8 Untyped "%function $'a $'a"
         2 Untyped "%function $'a $'a $'a"
    }
    "unit" {
        60 State "%statements"
    }
    "'a -> 'b" {
         3 Annotations abstracted_value
    }
    "'a code" {
        22 Staging under_a_binder
         4 Staging continuation
         4 Loci with_locus
         2 Loci with_locus_rec
        30 Staging insertion
         9 StoredCode through_a_store
         3 Annotations abstracted_value
    }
    "'d code" {
         2 Staging "lift $'d"
    }
};

/// What an expression may be when depth or budget has run out.
pub static LEAVES: LazyLock<Table<Ty>> = table! { Ty::parse;
    "'a" {
         4 Basic any_constant
        14 Basic variable
         8 Staging spliced_variable
         3 State "!?('a ref)"
        10 Subscripts "?('a array).(%index)"
         2 Subscripts "?('a array array).(%row).(%index)"
         4 Iarrays "Iarray.get ?('a iarray) 0"
         4 PackedSubscripts "Iarray.get ?('a iarray) (%index)"
        12 PackedSubscripts packed_read
        14 Untyped "%name"
        10 Untyped "%literal"
         4 Untyped "`None [] (::)`"
    }
    "int" {
         1 IrregularSubscripts "!?cursor"
         2 IrregularSubscripts "Bytes.get_uint8 ?bytes (%index)"
         2 Offsets "Bytes.get_`int16 uint16`%order ?bytes (%index)"
         1 Data "?point.across"
         1 State "?particle.hits"
    }
    "float" {
         1 Offsets "Bytes.get_float%order ?bytes (%index)"
         2 Data "?point.down"
         2 State "?particle.mass"
    }
    "'n" {
         4 Offsets "Bytes.get_@'n%order ?bytes (%index)"
    }
    "bool" {
         9 Conditionals "#int %comparison #int"
         3 Conditionals "#float %comparison #float"
    }
};

/// Constants, constructors, primitives and the library: the forms that are particular to a type.
/// No array is empty and every table binds 0, so that reading one seldom fails.
pub static VALUES: LazyLock<Table<Ty>> = table! { Ty::parse;
    "unit" {
         1 Constructors "`()`"
    }
    "int" {
         4 Constructors "`0 1 2 3 4 5 6 7 8 9 0 1 2 3 (-1)`"
         1 Constants "`(-2) (-7) 10 63 64 255 1000003 max_int min_int`"
        30 Arithmetic "$int `+ + + - *` $int"
         6 Arithmetic "$int `land lor lxor` $int"
         3 Arithmetic "$int `lsl lsr asr` %shift"
         1 Arithmetic "- $int"
         2 Numerics "$int `lsl lsr asr` $int"
         1 Numerics "Int.rotate_left $int $int"
         3 Numerics "$int `/ mod` ($int lor 1)"
         4 Numerics "$int `/ mod` `1 2 3 4 7 8 10 63 64 255 (-1) (-2) (-3) (-7) 1000003 max_int min_int`"
         1 Failures "$int `/ mod` $int"
         1 Numerics "abs $int"
         2 Numerics "`min max compare` $int $int"
         2 Numerics "int_of_float $float"
         1 Numerics "compare $float $float"
         2 Comparison "compare $'d $'d"
         1 Lists "List.length $('b list)"
         1 Text "String.length $string"
         1 Text "Char.code $char"
         1 Text "int_of_string (string_of_int $int)"
         1 State "Bytes.get_uint8 $bytes 0"
         2 Data "^'b"
         3 SizedNumbers "&'n.to_int $'n"
         1 SizedNumbers "&'i.`popcount leading_zeros trailing_zeros` $'i"
         1 SizedNumbers "String.get_`int16 uint16`%order (%long_string) (#int land 3)"
         1 Numerics "Int.`popcount leading_zeros trailing_zeros swap_bytes` $int"
         1 Numerics "Int.rotate_right $int $int"
         1 PackedArrays "^'p"
         1 Iarrays "^('d iarray)"
         3 Variants "$int + $int"
         2 Recursion "%recursion"
         1 Polymorphism "%polymorphism"
         2 Matching "match $int land 7 with 0 | 5 -> $int | 1 -> 9 | 2 when $bool -> 4 | 3 | 4 -> 1 | p -> $int[p: int]"
         2 Temporaries "let f p = $int[p: 'b] in f $'b - f $'b"
         2 Temporaries "(if $bool then fun p q -> $int[p: int, q: int] else fun p -> %statements; (+) p) $int $int"
         2 State "let r = ref $int in let f p = r := !r + $int[p: int] in f 1; if $bool then f $int; !r"
         1 Variants "let v = if $bool then #mixed else if #bool then Row #(int array) else #mixed in %cases[v: mixed]"
         1 Variants "let v = if $bool then Real $float else if #bool then #boxed else #boxed in %cases[v: boxed]"
         1 Variants "List.fold_left (fun p v -> p + %cases[p: int, v: mixed]) #int [#mixed; #mixed; #mixed]"
    }
    "float" {
         3 Constructors "`0.0 1.0 2.5 (-1.5) 0.1 3.0 0.5 (-0.0) 7.25 (-0.25) 2.0 3.7`"
         1 Constants "`1.5 1e300 nan infinity`"
        21 Arithmetic "$float `+. +. -. *. *. /.` $float"
         3 Arithmetic "$float *. $float +. $float"
         4 Arithmetic "`-. sqrt abs_float floor ceil` $float"
         4 Numerics "float_of_int $int"
         1 Numerics "sin $float"
         2 SizedNumbers "&'n.to_float $'n"
         1 Numerics "Float.of_bits (Float.to_bits $float land (-256))"
         1 Numerics "`min max` $float $float"
         2 Temporaries "let f p q = $float[p: float, q: 'b] in f $float #'b -. f #float #'b"
    }
    "bool" {
         1 Constructors "`false true`"
         6 Arithmetic "$int %comparison #int"
         2 Arithmetic "$float %comparison #float"
        10 Comparison "$'d %comparison $'d"
         2 Comparison "[%edge; #float] %comparison [%edge]"
         6 Conditionals "$bool `&& ||` $bool"
         2 Conditionals "not $bool"
         2 SizedNumbers "$'n %comparison #'n"
         1 Text "String.`starts_with ends_with` #string $string"
         1 Lists "List.mem $'d $('d list)"
    }
    "int32" {
         8 Constructors "`0l 1l 2l 7l (-1l) (-3l) 65536l 2147483647l (-2147483648l)`"
         1 SizedNumbers "Int32.of_uint32 $uint32"
         1 SizedNumbers "Int32.of_float32 $float32"
    }
    "uint32" {
         8 Constructors "`0ul 1ul 2ul 7ul 255ul 16777217ul 2147483648ul 4294967295ul`"
         1 SizedNumbers "Uint32.of_int32 $int32"
         1 SizedNumbers "Uint32.of_uint64 $uint64"
    }
    "int64" {
         8 Constructors "`0L 1L 2L 7L (-1L) 4294967296L 9223372036854775807L (-9223372036854775808L)`"
         1 SizedNumbers "Int64.of_int32 $int32"
         1 SizedNumbers "Int64.of_uint32 $uint32"
    }
    "uint64" {
         8 Constructors "`0UL 1UL 2UL 7UL 4294967296UL 9223372036854775808UL 18446744073709551615UL`"
         1 SizedNumbers "Uint64.of_int32 $int32"
         1 SizedNumbers "Uint64.of_float32 $float32"
    }
    "float32" {
         8 Constructors "`0.0s 1.0s 2.5s (-1.5s) 0.1s (-0.0s) 3.7s 16777216.0s 1e30s`"
         1 Constants "Float32.`nan infinity`"
         4 Arithmetic "Float32.div $float32 $float32"
         4 Arithmetic "Float32.`abs sqrt floor ceil trunc` $float32"
         1 SizedNumbers "Float32.of_bits $int32"
         1 SizedNumbers "Float32.of_uint64 $uint64"
         1 SizedNumbers "Float32.of_uint32 $uint32"
    }
    "'i" {
         8 Arithmetic "&'i.`logand logor logxor` $'i $'i"
         5 Arithmetic "&'i.`shift_left shift_right shift_right_logical rotate_left rotate_right` $'i %narrow_shift"
         1 SizedNumbers "&'i.`shift_left shift_right shift_right_logical rotate_left rotate_right` $'i $int"
         1 SizedNumbers "&'i.`lognot swap_bytes` $'i"
         2 SizedNumbers "&'i.`div rem` $'i (&'i.logor $'i (&'i.of_int 1))"
         2 SizedNumbers "&'i.`div rem` $'i (&'i.of_int `1 2 7 10 (-1) (-3)`)"
         1 Failures "&'i.`div rem` $'i $'i"
    }
    "'n" {
        20 Arithmetic "&'n.`add add sub mul mul` $'n $'n"
         1 Arithmetic "&'n.neg $'n"
         4 Arithmetic "&'n.of_int $int"
         2 SizedNumbers "&'n.of_float $float"
         1 SizedNumbers "&'n.`min max` $'n $'n"
         1 SizedNumbers "String.get_@'n%order (%long_string) (#int land 3)"
         1 SizedNumbers "let b = Bytes.make 12 #char in Bytes.set_@'i%order b (#int land 3) $'i; \
                         Bytes.get_@'n%order b `0 1 4`"
    }
    "'p" {
         1 Constants "&'p.make `4 5` $('p element)"
         3 Constants "&'p.init `4 5 8 9 12 16 17 19` $(int -> 'p element)"
         1 PackedArrays "&'p.copy $'p"
    }
    "'a iarray" {
         2 Constants "Iarray.of_array [| $'a |]"
         2 Constants "Iarray.of_array [| $'a; $'a |]"
         2 Constants "Iarray.init `1 2 4` $(int -> 'a)"
         1 State "Iarray.of_array $('a array)"
         1 Iarrays "Iarray.map $('d -> 'a) $('d iarray)"
    }
    "char" {
         2 Constructors r"`'a' 'z' '7' '\n' '\''`"
         3 Text "Char.chr (97 + $int land 15)"
         1 Text r#"($string ^ "x").[0]"#
    }
    "string" {
         4 Constructors r#"`"" "a" "ab" "é"`"#
         1 Constants r#""*) \" >.""#
         6 Text "$string ^ $string"
         6 Text "string_of_int $int"
         4 Text "string_of_float $float"
         2 SizedNumbers "&'n.to_string $'n"
         2 Text r#"String.sub ("abc" ^ $string) 1 ($int land 1)"#
    }
    "bytes" {
         1 Constants "Bytes.make 3 $char"
         1 Constants r#"Bytes.of_string ($string ^ "b")"#
         1 Text "Bytes.sub (Bytes.of_string (%long_string)) (#int land 3) 8"
    }
    "shape" {
         1 Constructors "Dot"
         1 Constructors "Gap"
         1 Data "if $bool then Gap else Dot"
         2 Constructors "Line $int"
         2 Constructors "Rect ($float, $int)"
         1 Constructors "Tag $string"
         2 Constructors "Disc $float"
    }
    "point" {
         1 Constructors "{ across = $int; down = $float }"
         1 Constructors "{ down = $float; across = $int }"
         1 Data "{ $point with across = $int }"
    }
    "mixed" {
         1 Constructors "Nil"
         2 Constructors "Num $int"
         2 Constructors "Two $(int * int)"
         2 Constructors "Row $(int array)"
         1 Constructors "Nest ($mixed, $int)"
         1 Constructors "Text $string"
    }
    "boxed" {
         1 Constructors "Word $int"
         1 Constructors "Cell $((int * int) ref)"
         1 Constructors "Map $(int -> int)"
         1 Constructors "Real $float"
    }
    "particle" {
         2 Constructors "{ hits = $int; mass = $float; spot = $(int * int) }"
         1 State "{ $particle with mass = $float }"
    }
    "partly" {
         1 Constructors "Known $int"
         3 Constructors "Later $(int code)"
    }
    "'a * 'b" {
         1 Constructors "$'a, $'b"
    }
    "'a * 'b * 'c" {
         1 Constructors "$'a, $'b, $'c"
    }
    "'a -> 'b" {
        12 Constants lambda
         2 Matching function_by_cases
         1 Temporaries "(fun p q -> $'b[p: 'c, q: 'a]) $'c"
    }
    "'a list" {
         3 Constructors "`[]`"
         2 Constructors "[$'a]"
         2 Constructors "[$'a; $'a; $'a]"
         4 Constructors "$'a :: $('a list)"
         2 Lists "$('a list) @ List.rev $('a list)"
         4 Lists "List.init 4 $(int -> 'a)"
         4 Lists "List.map $('b -> 'a) $('b list)"
         2 Lists "List.filter $('a -> bool) $('a list)"
    }
    "'d list" {
         2 Lists "List.sort compare $('d list)"
    }
    "'a option" {
         1 Constructors "None"
         3 Constructors "Some $'a"
    }
    "'a tree" {
         7 Constructors "Leaf"
         3 Constructors "Node ($('a tree), $'a, $('a tree))"
        20 Data "Node ($('a tree), $'a, $('a tree))"
    }
    "'a array" {
         1 Constructors "[| $'a |]"
         2 Constructors "[| $'a; $'a; $'a |]"
         2 Constants "Array.make `1 2 3` $'a"
         4 Constants "Array.init `1 2 3` $(int -> 'a)"
         2 State "Array.map $('d -> 'a) $('d array)"
    }
    "int array" {
        12 Constants "Array.init `4 5 8 9 12 16 17 19` $(int -> int)"
    }
    "float array" {
        12 Constants "Array.init `4 5 8 9 12 16 17 19` $(int -> float)"
    }
    "'a ref" {
         1 Constants "ref $'a"
    }
    "'a slot" {
         3 Constructors "{ held = $'a; serial = 0 }"
         1 State "{ $('a slot) with serial = 1 }"
    }
    "'a table" {
         1 Constants "let table = Hashtbl.create 1 in Hashtbl.add table 0 $'a; table"
    }
    "'a code" {
         1 Constants quotation
    }
};

/// The patterns that are not also expressions.
pub static PATTERNS: LazyLock<Table<Ty>> = table! { Ty::parse;
    "char" {
         1 Matching "`'a' '0'` .. `'m' 'z'`"
    }
    "'a array" {
         1 Matching "[| |]"
         2 Matching "[| $'a; $'a |]"
    }
    "'a slot" {
         1 Matching "{ held = $'a; _ }"
    }
    "'a" {
         3 Untyped "%literal"
         2 Untyped "%name%opens"
         1 Untyped "%char .. %char"
         2 Untyped "$'a : %type"
         1 Untyped "$'a as %name%opens"
         1 Untyped "`Some (::)` $'a"
         1 Untyped "$'a :: $'a"
         2 Untyped "$'a, $'a"
         1 Untyped "[| $'a |]"
         1 Untyped "{ %label = $'a }"
    }
};

/// The pieces of a program that are not simply an expression of some type.
pub static PHRASES: LazyLock<Table<&str>> = table! { identity;
    "definition" {
        11 Basic single_definition
         2 Basic double_definition
         5 Recursion recursive_definition
         2 Polymorphism polymorphic_definition
    }
    "comparison" {
         1 Basic "`= <> < <= > >=`"
    }
    // A float that does not compare as its bits do.
    "edge" {
         2 Basic "`nan nan 0.0 (-0.0) (-1.5)`"
         1 Basic "#float"
    }
    "shift" {
         4 Basic "`1 5 63 64`"
         1 Basic "?offset"
    }
    "narrow_shift" {
         4 Basic "`1 5 31 32 33 63`"
         1 Basic "?offset"
    }
    "order" {
         1 Basic "`_le _be`"
    }
    // There is room for any number at each of its first four offsets.
    "long_string" {
         1 Basic r#"$string ^ "0é1é2é345""#
    }
    // An identity function that the optimiser cannot see through.
    "opaque" {
         1 Basic "(fun it -> List.nth (List.rev [it]) (String.length (string_of_int 0) - 1))"
    }
    "cases" {
         1 Basic integer_by_cases
    }
    // Statements that fail at once, in the same way on both back ends.
    "fault" {
         1 Basic r#"failwith "planned""#
         1 Basic "print_int (1 / 0)"
         1 Basic "print_int [| 1 |].(1)"
         1 Basic "(match 0 with 1 -> ())"
         1 Basic "refuse ()"
         1 Basic "ignore (Array.make max_int 0)"
    }

    // Statements, loops and indices.

    "steps" {
         1 Basic kernel_steps
    }
    "step" {
         2 Basic "%statements"
         5 Loops "%loop"
         4 Recursion "?(int ref) := !?(int ref) + (%recursion)"
         5 Signatures "?(int ref) := !?(int ref) * 31 + %digest_of_a_recursive_call"
         3 Polymorphism "?(int ref) := !?(int ref) * 31 + (%polymorphism)"
    }
    "digest_of_a_recursive_call" {
         1 Basic digest_of_a_recursive_call
    }
    "statements" {
         1 Basic statements
    }
    "statement" {
        18 Basic "%effect"
         6 Loops "%loop"
         3 Loops array_loop
         2 Conditionals "if $bool then (%statements)"
         1 Conditionals "if $bool then (%statements) else (%statements)"
         1 Eliminations elimination
         2 Matching matching
         2 Variants case_analysis
         2 Variants "let v = if #bool then #mixed else #mixed in if $bool then print_int %cases[v: mixed]"
         4 Staging ignored_generator
    }
    // A statement with no other statement directly inside.
    "effect" {
         0 Basic "()"
         2 Printing "print_int #int"
         1 Printing "print_float #float"
         1 Printing "print_string #string"
         1 Printing "print_int ^'b"
        14 State assignment
         2 State "?particle.spot <- $(int * int)"
         2 State "?particle.mass <- $float"
         2 State "?(float ref) := !?(float ref) +. $float"
         5 Subscripts "?(int array).(%index) <- $int"
         2 Subscripts "?(int array array).(%row).(%index) <- $int"
         7 Subscripts "?(float array).(%index) <- $float"
         4 Subscripts "?(int ref) := !?(int ref) `+ + - lxor lor land` $int"
         2 Subscripts "if $bool then incr ?(int ref)"
         1 Subscripts "if $bool then incr ?cursor"
         // A write between two reads of one place, which it may or may not change.
         6 IrregularSubscripts "let i = %index in let p = ?(int array).(i) in #(int array).(%index) <- #int; \
                                ?(int ref) := !?(int ref) * 31 + p - ?(int array).(i)"
         2 IrregularSubscripts "let i = %index in let p = ?(float array).(i) in #(float array).(%index) <- #float; \
                                ?(float ref) := !?(float ref) +. p -. ?(float array).(i)"
         1 State "let p = !?(int ref) in #(int ref) := #int; print_int (p - !?(int ref))"
         4 PackedArrays "&'p.set ?'p (#int land 3) $('p element)"
        12 PackedSubscripts "&'p.set ?'p (%index) $('p element)"
         9 PackedSubscripts "?('n ref) := &'n.`add add sub mul` !?('n ref) $'n"
         3 PackedSubscripts "?(int ref) := !?(int ref) * 31 + ^float32"
         3 Offsets "let i = %index in let p = &'p.get ?'p i in &'p.set #'p (%index) #('p element); \
                    let q = &'p.get ?'p i in ?(int ref) := !?(int ref) * 31 + ^all[p: 'p element, q: 'p element]"
         4 Offsets "Bytes.set_@'i%order ?bytes (%index) $'i"
         2 Offsets "Bytes.set_`int16 uint16`%order ?bytes (%index) $int"
         // Back ends may differ in the bits of a NaN that arithmetic makes.
         1 Offsets "let p = $float32 in if p = p then Bytes.set_float32%order ?bytes (%index) p"
         1 Offsets "let p = $float in if p = p then Bytes.set_float%order ?bytes (%index) p"
         3 Offsets "let i = %index in let p = Bytes.get_int32_le ?bytes i in Bytes.set_int16_be #bytes (%index) #int; \
                    ?(int ref) := !?(int ref) * 31 + Int32.to_int (Int32.sub p (Bytes.get_int32_le ?bytes i))"
         5 IrregularSubscripts "Bytes.set_uint8 ?bytes (%index) $int"
         2 IrregularSubscripts "?cursor := !?cursor `+ -` 1"
         1 IrregularSubscripts "?cursor := #int land 3"
         3 IrregularSubscripts "?(int array array).(1) <- ?(int array)"
    }
    "loop" {
        10 Basic "for i = %first to %last do %body[i: counter] done"
         2 Basic "for i = %last downto %first do %body[i: counter] done"
         1 Basic "for i = max_int - `0 1 2` to max_int do %body[i: int] done"
         2 Basic "let c = ref %first in while !c `< <=` %last do \
                  let i = !c in %body[i: counter]; c := !c + %stride done"
         2 Basic "let rec go i = if i >= %last then () else (%body[i: counter]; go (i + %stride)) in go %first"
         2 Basic "let rec go i = if i > %first then (%body[i: counter]; \
                  if #bool[i: counter] then print_int i else go (i - %stride)) in go %last"
         2 Basic "Array.iteri (fun i _ -> %body[i: counter]) (Array.make %length 0)"
         2 Basic "let left = ref %length in while !left > 0 && #bool do \
                  let i = !left in %body[i: counter]; left := !left `/ -` 2 done"
         1 IrregularSubscripts "let left = ref %length in while !left > 0 && Bytes.get_uint8 ?bytes !?cursor <> 0 do \
                                let i = %first in %body[i: counter]; left := !left / 2 done"
    }
    "body" {
         4 Basic statements
         5 Subscripts element_wise_statements
    }
    "stride" {
         1 Basic "`1 1 1 2 3`"
    }
    "first" {
         3 Basic "`0 0 1`"
         1 Basic "?offset"
    }
    "last" {
         1 Basic "2"
         3 Basic "%length"
         2 Basic "(%length - 1)"
         1 Basic "(%length / 2)"
         2 Subscripts "(Array.length ?(int array) - `1 3 4 4`)"
         2 PackedSubscripts "(&'p.length ?'p - `1 3 4 4`)"
    }
    "length" {
         0 Basic "(#int land 7)"
         1 Basic "?length"
    }
    "index" {
         0 Basic "`0 0 0 1 2 3`"
        10 Subscripts "?counter"
         8 Subscripts "?counter + `0 1 2 3`"
         2 Subscripts "?counter + ?offset"
         2 IrregularSubscripts "?counter - 1"
         2 IrregularSubscripts "?length - ?counter"
         2 IrregularSubscripts "2 * ?counter"
         2 IrregularSubscripts "?counter * ?offset + `0 1 2 3`"
         3 IrregularSubscripts "!?cursor + `0 0 0 1 2 3`"
         2 IrregularSubscripts "#int land 7"
         4 IrregularSubscripts "`0 1 2 3`"
         1 IrregularSubscripts "?offset + 1"
    }
    "row" {
         1 Basic "`0 1 1`"
         1 Basic "?offset land 3"
    }

    // Recursion that the optimiser turns into loops, or must leave alone. Each gives an `int`.

    "recursion" {
         1 Basic "let rec f p = if p < 2 then $int[p: int] else f (p - 1) %join f (p - 2) in f (%length / 4)"
         1 Basic "let rec f p = if p <= 0 then 1 else if $bool[p: int] then f (p - 1) \
                  else $int[p: int] %join f (p - 1) + 1 in f %length"
         1 Basic "let rec f p = if p <= 0 then 1 else f (p - 1) %join (%effect; $int[p: int]) in f %length"
         1 Basic "let rec f = function [] -> [] | p :: rest -> if $bool[p: int] then f rest \
                  else $int[p: int] :: $int[p: int] :: f rest in %sum (f (%list))"
         1 Basic "%list |> List.map (fun p -> $int[p: int]) |> List.filter (fun p -> $bool[p: int]) |> %sum"
         1 Basic "fst (List.fold_left (fun (p, q) e -> ($int[p: int, q: int], e + p)) (1, #int) (%list))"
         1 Basic "List.fold_right (fun p q -> $int[p: int, q: int]) (%list) 1"
         1 Basic "let rec f p q = if p <= 0 then q else if $bool[p: int] then g (p - 1) \
                  else f (p - 2) $int[p: int, q: int] \
                  and g p = if p <= 0 then $int[p: int] else f (p - 1) $int[p: int] in f %length #int + `0 (g(7))`"
    }
    "join" {
         1 Basic "`+ * lxor -`"
    }
    "list" {
         1 Basic "List.init %length (fun i -> i * #int[i: int])"
    }
    "sum" {
         1 Basic "List.fold_left (fun d e -> d * 31 + e) 0"
    }
    // One function at several types. Those that recurse stay polymorphic in machine code.
    "polymorphism" {
         3 Basic polymorphic_calls
         2 Basic "let rec pick n p q = if n <= 0 then (if p %comparison q then p else q) \
                  else (let r = pick (n - 1) q p in if compare r p %comparison 0 then q else r) in \
                  let x = pick %count #float #float and y = pick %count $'d $'d in ^all[x: float, y: 'd]"
         2 Basic "let test p q = (p %comparison q, p %comparison q, compare p q) in \
                  let x = %opaque test %edge %edge and y = test $'d #'d and z = test (%edge, #int) (%edge, 1) in \
                  ^all[x: bool * bool * int, y: bool * bool * int, z: bool * bool * int]"
         1 Basic "let rec turn n f p q = if n <= 0 then (p, q) else let (r, s) = turn (n - 1) f p q in (f s, r) in \
                  let x = turn %count $(float -> float) #float #float and y = turn %count $('b -> 'b) #'b #'b in \
                  ^all[x: float * float, y: 'b * 'b]"
    }
    // How many times a recursive group goes round.
    "count" {
         1 Basic "`0 1 2 3 4 5`"
         2 Basic "(#int land 3)"
         2 Basic "(?offset + 2)"
    }

    // What only has to parse. Types mean nothing here, so `$'a` is any expression.

    "untyped_expression" {
         2 Untyped "$'a $'a"
         2 Untyped "$'a; $'a"
         2 Untyped "$'a `&& ||` $'a"
         2 Untyped "if $'a then $'a"
         2 Untyped "if $'a then $'a else $'a"
         1 Untyped "fun %pattern -> $'a"
         1 Untyped "function %arms"
         1 Untyped "match $'a with %arms"
         1 Untyped "let %bindings in $'a"
         1 Untyped "let rec %bindings in $'a"
         1 Untyped "while $'a do $'a done"
         1 Untyped "for %loop_index = $'a `to downto` $'a do $'a done"
         1 Untyped "$'a, $'a"
         1 Untyped "[| %elements |]"
         1 Untyped "`Some (::)` $'a"
         1 Untyped "$'a :: $'a"
         1 Untyped "{ %label = $'a }"
         1 Untyped "{ $'a with %label = $'a; %label = $'a }"
         1 Untyped "($'a).%label"
         1 Untyped "($'a).%label <- $'a"
         1 Untyped ".<%at $'a >."
         2 Untyped "`.~ .~2 run`%opens ($'a)"
         1 Untyped "`.%`($'a)"
         2 Untyped "[%scope_params]%opens $'a"
         1 Untyped "($'a) [!`,g ,! ,g,h`]"
         1 Untyped "($'a) [!]"
         1 Untyped "$'a : %type"
    }
    "item" {
         2 Untyped "let %bindings"
         2 Untyped "let rec %bindings"
         2 Untyped "external %name : %type"
         2 Untyped "type %declaration"
         1 Untyped "type %declaration and %declaration"
    }
    "declaration" {
         1 Untyped "t%opens = %type_body"
         1 Untyped "'a t%opens = %type_body"
         1 Untyped "('a, 'b) t%opens = %type_body"
         1 Untyped "`t db`"
    }
    "type_body" {
         2 Untyped "%type"
         1 Untyped "A | B of %type"
         1 Untyped "A of %type * %type"
         1 Untyped "{ %label : %type }"
         1 Untyped "{ mutable %label : %type; %label : %type }"
    }
    "type" {
         5 Untyped "`_ 'a`"
         4 Untyped "(`int Hashtbl.t`%at)"
         1 Untyped any_written_type
         1 Untyped "(%type list%at)"
         1 Untyped "((%type, %type) Hashtbl.t%at)"
         1 Untyped "(%type -> %type)"
         1 Untyped "(%type * %type)"
         1 Untyped "([%scope_params] %type)"
         2 Untyped "(<(%type)%at>)"
    }
    "bindings" {
         2 Untyped "%pattern = $'a"
         1 Untyped "%pattern = $'a and %pattern = $'a"
    }
    "arms" {
         1 Untyped "%arm"
         1 Untyped "%arm | %arm"
    }
    "arm" {
         1 Untyped "%pattern -> $'a"
         1 Untyped "%pattern when $'a -> $'a"
    }
    "pattern" {
         1 Untyped any_pattern
    }
    "elements" {
         1 Untyped ""
         2 Untyped "$'a"
         1 Untyped "$'a; $'a"
    }
    "loop_index" {
         1 Untyped "_"
         1 Untyped "%name%opens"
    }
    "scope_params" {
         2 Untyped "h :> `g !`"
         1 Untyped "h :> `g !`, k :> `h !`"
    }
    // The name that a binder gives to the scope that it opens.
    "opens" {
         1 Untyped ""
         1 Untyped "@`g h`"
    }
    "at" {
         1 Untyped ""
         1 Untyped "@`g !`"
    }
    "label" {
         1 Untyped "`x run`"
    }
    "name" {
        11 Untyped "%function_name"
         1 Untyped "mut"
    }
    // `let mut x = 1` is refused with advice for Rust programmers.
    "function_name" {
         5 Untyped "`x γ1 f' _y fn`"
         6 Untyped "( `+ * mod ! @ ~-` )"
    }
    "function" {
        26 Untyped "( `+ - * / ** *. mod lsl @ ^ @@ |> = <> < > >= := && || $ ! !! ~- ~-. ~+` )"
         6 Untyped "`Array.get Array.set String.get Bytes.set Stdlib.lift List.map`"
         1 Untyped "Stdlib.( * )"
    }
    "literal" {
         2 Untyped "`() true false`"
         1 Untyped "`1l (-2147483648l) 4294967295ul (-1L) 18446744073709551615UL 1.5s (-0.0s) 1e-45s`"
         2 Untyped "`0 2 (-1) (-9223372036854775808) 9223372036854775807`"
         1 Untyped "`1.0 (-0.0) Stdlib.nan Stdlib.infinity Stdlib.neg_infinity (-1.7976931348623157e308) 5e-324`"
         1 Untyped any_float
         1 Untyped any_char
         1 Untyped any_string
    }
    "char" {
         1 Untyped any_char
    }
};
