//! Filters, groups and sums the rows of an Arrow record batch, whose schema is known only at run
//! time. The rival is each query written by hand for the one schema.

use std::collections::HashMap;
use std::sync::Arc;

use r2ec::arrow::arrow_array::cast::AsArray;
use r2ec::arrow::arrow_array::types::{Float32Type, Int32Type, Int64Type, UInt32Type};
use r2ec::arrow::arrow_array::{
    Array, ArrayRef, Float32Array, Int32Array, Int64Array, RecordBatch, StringArray, UInt32Array,
};
use r2ec::{Code, Column, ColumnType, Data, Engine, Error, Function, stage};

use super::contest::Contest;

/// A number that is computed from a row. It is null if any column that it reads is.
#[derive(Data)]
enum Expr {
    Named(String),
    Constant(i64),
    Product(Box<Expr>, Box<Expr>),
}

/// A test of a row, which fails if it reads a null.
#[derive(Data)]
enum Test {
    Less(Expr, Expr),
    TextIs(String, String),
}

/// `SELECT key, SUM(sum) WHERE tests GROUP BY key`, without the rows where either is null.
#[derive(Data)]
struct Query {
    tests: Vec<Test>,
    key: Expr,
    sum: Expr,
    /// Whether the keys are small enough to index an array.
    is_dense: bool,
    /// Whether to test 64 rows at a time, and not one by one as the query by hand does.
    uses_masks: bool,
}

/// A dense query adds to the array that it is given. Any other gives a list of its groups.
type Compiled = fn(r2ec::Array<Column<'static>>, r2ec::Array<f64>) -> Vec<(i64, f64)>;
type Compiler = fn(Vec<(String, ColumnType, bool)>, Query) -> Code<Compiled>;

fn compiler(engine: &Engine) -> Result<Function<Compiler>, Error> {
    let generator = stage! {
        type expr = Named of string | Constant of int | Product of expr * expr
        type test = Less of expr * expr | Text_is of string * string
        type query = { tests : test list; key : expr; sum : expr; is_dense : bool; uses_masks : bool }
        // The code of a function from a row to a number.
        type number = Whole of (int -> int) code | Real of (int -> float) code

        // A table with open addressing and Fibonacci hashing, whose size is a power of two.
        type groups = {
          mutable keys : int array; mutable totals : float array; mutable taken : Bool_array.t;
          mutable count : int }
        let no_groups size =
          { keys = Array.make size 0; totals = Array.make size 0.0; taken = Bool_array.make size false; count = 0 }
        let entries { keys; totals; taken; _ } =
          List.filter_map (fun at -> if Bool_array.get taken at then Some (keys.(at), totals.(at)) else None)
            (List.init (Array.length keys) Fun.id)
        let place { keys; taken; _ } key =
          let mask = Array.length keys - 1 in
          let at = ref ((key * 0x9E3779B97F4A7C15) lsr Int.leading_zeros mask) in
          while Bool_array.get taken !at && keys.(!at) <> key do at := (!at + 1) land mask done;
          !at
        let rec insert groups key total =
          let at = place groups key in
          groups.keys.(at) <- key; groups.totals.(at) <- total; Bool_array.set groups.taken at true;
          groups.count <- groups.count + 1;
          if 2 * groups.count > Array.length groups.keys then begin
            let larger = no_groups (2 * Array.length groups.keys) in
            List.iter (fun (key, total) -> insert larger key total) (entries groups);
            groups.keys <- larger.keys; groups.totals <- larger.totals; groups.taken <- larger.taken
          end
        let add groups key sum =
          let at = place groups key in
          if Bool_array.get groups.taken at then groups.totals.(at) <- groups.totals.(at) +. sum
          else insert groups key sum

        let real = function Whole n -> .< fun row -> float (.~n row) >. | Real x -> x

        // Gives a column's type, the column, and the tests that a row of it is not null. Whatever
        // is the same for each row is bound at `top`, outside the loops.
        let find schema top columns name =
          let rec search index = function
            | [] -> failwith ("there is no column " ^ name)
            | (other, _, _) :: rest when other <> name -> search (index + 1) rest
            | (_, ty, is_nullable) :: _ ->
              let column = .< (.~columns).(.%index) >. in
              if not is_nullable then (ty, column, []) else
              let validity = genlet top .< Column.validity .~column >. in
              (ty, column, [.< fun row -> Column.is_valid .~validity row >.])
          in search 0 schema

        let rec number schema top columns = function
          | Constant n -> (Whole .< fun _ -> .%n >., [])
          | Product (a, b) ->
            let (a, a_valid) = number schema top columns a in
            let (b, b_valid) = number schema top columns b in
            let product = match a, b with
              | Whole a, Whole b -> Whole .< fun row -> .~a row * .~b row >.
              | _ -> Real .< fun row -> .~(real a) row *. .~(real b) row >. in
            (product, a_valid @ b_valid)
          | Named name ->
            let (ty, column, valid) = find schema top columns name in
            let value = match ty with
              | Int32 ->
                let values = genlet top .< Column.int32 .~column >. in
                Whole .< fun row -> Int32.to_int (Int32_array.get .~values row) >.
              | Uint32 ->
                let values = genlet top .< Column.uint32 .~column >. in
                Whole .< fun row -> Uint32.to_int (Uint32_array.get .~values row) >.
              | Int64 ->
                let values = genlet top .< Column.int64 .~column >. in
                Whole .< fun row -> Int64.to_int (.~values).(row) >.
              | Float32 ->
                let values = genlet top .< Column.float32 .~column >. in
                Real .< fun row -> Float32.to_float (Float32_array.get .~values row) >.
              | Float64 ->
                let values = genlet top .< Column.float64 .~column >. in
                Real .< fun row -> (.~values).(row) >.
              | _ -> failwith ("a query cannot compute with the column " ^ name) in
            (value, valid)

        // Gives a test as steps that need no branch. Each may rely on those before it.
        let steps schema top columns = function
          | Less (a, b) ->
            let (a, a_valid) = number schema top columns a in
            let (b, b_valid) = number schema top columns b in
            let less = match a, b with
              | Whole a, Whole b -> .< fun row -> .~a row < .~b row >.
              | _ -> .< fun row -> .~(real a) row < .~(real b) row >. in
            a_valid @ b_valid @ [less]
          | Text_is (name, text) ->
            let (ty, column, valid) = find schema top columns name in
            if ty <> Utf8 then failwith ("the column " ^ name ^ " does not hold text");
            let strings = genlet top .< Column.utf8 .~column >. in
            let start = .< fun row -> Int32.to_int (Int32_array.get (fst .~strings) row) >. in
            let length = String.length text in
            let letter at = .< fun row -> Bytes.get (snd .~strings) (.~start row + .%at) = .%(text.[at]) >. in
            valid @ .< fun row -> .~start (row + 1) - .~start row = .%length >. :: List.init length letter

        let each_bit mask visit =
          let rest = ref mask in
          while !rest <> 0 do visit (Int.trailing_zeros !rest); rest := !rest land (!rest - 1) done

        // Visits the rows that pass every step.
        let scan_by_row rows steps visit =
          let passes row = List.fold_left (fun all step -> .< .~all && .~step .~row >.) .< true >. steps in
          .< for row = 0 to .~rows - 1 do if .~(passes .< row >.) then .~visit row done >.

        // The same. A branch on the data is often mispredicted, so here a mask has a bit for each of
        // 64 rows, and each step clears those that fail.
        let scan_by_mask rows steps visit =
          let thin first mask step = .<
            let kept = ref 0 in
            each_bit .~mask (fun bit -> kept := !kept lor (Bool.to_int (.~step (.~first + bit)) lsl bit));
            !kept >. in
          .<
            let rows = .~rows in
            for block = 0 to (rows - 1) asr 6 do
              let first = 64 * block in
              let all = if rows - first >= 64 then -1 else (1 lsl (rows - first)) - 1 in
              each_bit .~(List.fold_left (thin .< first >.) .< all >. steps) (fun bit -> .~visit (first + bit))
            done >.
        ;;
        fun schema query -> .< fun columns sums -> .~(with_locus (fun top ->
          let tests = List.concat_map (steps schema top .< columns >.) query.tests in
          let (key, key_valid) = number schema top .< columns >. query.key in
          let (sum, sum_valid) = number schema top .< columns >. query.sum in
          let key = match key with Whole key -> key | Real _ -> failwith "a key must be whole" in
          let scan = if query.uses_masks then scan_by_mask else scan_by_row in
          let each_row visit = scan .< Column.length columns.(0) >. (tests @ key_valid @ sum_valid) visit in
          if query.is_dense then .<
            .~(each_row .< fun row -> let key = .~key row in sums.(key) <- sums.(key) +. .~(real sum) row >.);
            [] >.
          else
            let groups = genlet top .< no_groups 16 >. in
            .< .~(each_row .< fun row -> add .~groups (.~key row) (.~(real sum) row) >.); entries .~groups >.)) >.
    };
    engine.eval(&generator.cast::<Compiler>())
}

const STORES: usize = 1000;

/// Random sales, of which an eighth have no `change`.
fn sales(rows: usize) -> RecordBatch {
    let mut random = fastrand::Rng::with_seed(7);
    let changes = (0..rows).map(|_| (random.u8(..8) > 0).then(|| random.i32(-1000..1000)));
    let changes: ArrayRef = Arc::new(Int32Array::from_iter(changes));
    let stores = (0..rows).map(|_| random.u32(..STORES as u32));
    let stores = Arc::new(UInt32Array::from_iter_values(stores));
    let prices = (0..rows).map(|_| f32::from(random.u16(..10_000)) / 7.0 - 100.0);
    let prices = Arc::new(Float32Array::from_iter_values(prices));
    let quantities = (0..rows).map(|_| random.i64(0..50));
    let quantities = Arc::new(Int64Array::from_iter_values(quantities));
    let countries = (0..rows).map(|_| ["GB", "US", "DEU", "US"][random.usize(..4)]);
    let countries = Arc::new(StringArray::from_iter_values(countries));
    RecordBatch::try_from_iter([
        ("change", changes),
        ("store", stores),
        ("price", prices),
        ("quantity", quantities),
        ("country", countries),
    ])
    .expect("the columns are equally long")
}

/// `SELECT store, SUM(price * quantity) [WHERE change < 500 AND country = 'US'] GROUP BY store`
fn revenue(is_filtered: bool, is_dense: bool, uses_masks: bool) -> Query {
    let named = |name: &str| Expr::Named(name.into());
    let tests = vec![
        Test::Less(named("change"), Expr::Constant(500)),
        Test::TextIs("country".into(), "US".into()),
    ];
    Query {
        tests: if is_filtered { tests } else { Vec::new() },
        key: named("store"),
        sum: Expr::Product(named("price").into(), named("quantity").into()),
        is_dense,
        uses_masks,
    }
}

fn staged(query: &Function<Compiled>, batch: &RecordBatch) -> Result<Vec<f64>, Error> {
    let mut sums = vec![0.0; STORES];
    for (store, sum) in query.call(&r2ec::arrow::columns(batch), &mut sums)? {
        sums[store as usize] = sum;
    }
    Ok(sums)
}

fn by_hand(batch: &RecordBatch, is_filtered: bool, is_dense: bool) -> Vec<f64> {
    let mut sums = vec![0.0; STORES];
    if is_dense {
        scan(batch, is_filtered, |store, sum| sums[store as usize] += sum);
    } else {
        let mut groups: HashMap<u32, f64> = HashMap::new();
        scan(batch, is_filtered, |store, sum| {
            *groups.entry(store).or_default() += sum;
        });
        for (store, sum) in groups {
            sums[store as usize] = sum;
        }
    }
    sums
}

/// It works on plain slices, as fast Rust over Arrow does. Inlining it would leave its loops short
/// of registers.
#[inline(never)]
fn scan(batch: &RecordBatch, is_filtered: bool, mut add: impl FnMut(u32, f64)) {
    let changes = batch.column(0).as_primitive::<Int32Type>();
    let nulls = changes.nulls().expect("some changes are null");
    let (bits, first_bit) = (nulls.validity(), nulls.offset());
    let changes: &[i32] = changes.values();
    let stores: &[u32] = batch.column(1).as_primitive::<UInt32Type>().values();
    let prices: &[f32] = batch.column(2).as_primitive::<Float32Type>().values();
    let quantities: &[i64] = batch.column(3).as_primitive::<Int64Type>().values();
    let countries = batch.column(4).as_string::<i32>();
    let (offsets, text) = (countries.value_offsets(), countries.value_data());
    if is_filtered {
        for row in 0..batch.num_rows() {
            let bit = first_bit + row;
            if bits[bit >> 3] >> (bit & 7) & 1 == 1
                && changes[row] < 500
                && &text[offsets[row] as usize..offsets[row + 1] as usize] == b"US"
            {
                add(stores[row], f64::from(prices[row]) * quantities[row] as f64);
            }
        }
    } else {
        for row in 0..batch.num_rows() {
            add(stores[row], f64::from(prices[row]) * quantities[row] as f64);
        }
    }
}

/// Checks each query against the one by hand, and times both.
pub fn contests(quick: bool) -> Result<Vec<Contest>, Error> {
    let batch = sales(if quick { 1 << 12 } else { 1 << 20 });
    let part = batch.slice(13, batch.num_rows() / 3);
    let schema = r2ec::arrow::schema(batch.schema_ref());
    let compiler = compiler(&Engine::new())?;
    let mut contests = Vec::new();
    for (name, is_filtered, is_dense, uses_masks) in [
        ("dense", false, true, false),
        ("hashed", false, false, false),
        ("dense, filtered", true, true, true),
        ("hashed, filtered", true, false, true),
        ("dense, filtered row by row", true, true, false),
    ] {
        let code = compiler.call(&schema, revenue(is_filtered, is_dense, uses_masks))?;
        let query = code.compile()?;
        for rows in [&batch, &part, &batch.slice(0, 0)] {
            assert_eq!(staged(&query, rows)?, by_hand(rows, is_filtered, is_dense));
        }
        contests.push(Contest::new(
            format!("query, {name}"),
            quick,
            1,
            || staged(&query, &batch),
            || by_hand(&batch, is_filtered, is_dense),
        ));
    }
    Ok(contests)
}
