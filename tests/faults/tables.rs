//! A change to a hash table happens completely or not at all, wherever a limit stops it.

use std::collections::BTreeSet;

use crate::rig::{Resource, gives, sweep};

/// Stops `change` at every point, in a table of the keys below `size`. The keys must then be the
/// old ones or `after`.
///
/// Each way of looking gets a copy of its own, so that it is the first to meet what the fault left.
fn is_atomic(size: usize, change: &str, after: &[usize]) {
    let body = format!(
        "let table = Hashtbl.create 8 in
         for key = 0 to {size} - 1 do Hashtbl.add table key key done;
         ignore (catch (fun () -> print_string \"!\"; {change}));
         let copy () = Hashtbl.copy table in
         let keys table = List.rev (Hashtbl.fold (fun key _ keys -> key :: keys) table []) in
         let found = let table = copy () in List.filter (Hashtbl.mem table) [0; 1; 2; 3; 4; 5; 6; 7; 8] in
         let grown = copy () in
         Hashtbl.add grown 9 9;
         (keys (copy ()), found, Hashtbl.length (copy ()), keys grown)"
    );
    let state = |keys: &[usize]| {
        let grown = [keys, &[9]].concat();
        let [listed, grown] = [keys, &grown].map(|keys| format!("{keys:?}").replace(',', ";"));
        format!("({listed}, {listed}, {}, {grown})", keys.len())
    };
    let expected = BTreeSet::from([state(&Vec::from_iter(0..size)), state(after)]);
    for (back_end, states) in sweep(&body, Resource::Fuel) {
        assert_eq!(states, expected, "{change} on {back_end}");
    }
}

#[test]
fn adding() {
    is_atomic(2, "Hashtbl.add table 2 2", &[0, 1, 2]);
}

#[test]
fn adding_to_a_full_table() {
    is_atomic(8, "Hashtbl.replace table 8 8", &[0, 1, 2, 3, 4, 5, 6, 7, 8]);
}

#[test]
fn removing() {
    is_atomic(3, "Hashtbl.remove table 1", &[0, 2]);
}

#[test]
fn clearing() {
    is_atomic(3, "Hashtbl.reset table", &[]);
}

#[test]
fn filtering() {
    is_atomic(
        3,
        "Hashtbl.filter_map_inplace (fun key n -> if key = 1 then None else Some n) table",
        &[0, 2],
    );
}

#[test]
fn a_callback_that_fails_leaves_the_table_as_it_was() {
    let body = "let table = Hashtbl.create 8 in
        List.iter (fun key -> Hashtbl.add table key 0) [1; 2];
        ignore (catch (fun () -> Hashtbl.filter_map_inplace (fun key _ -> Some (1 / (2 - key))) table));
        Hashtbl.fold (fun key n all -> (key, n) :: all) table []";
    gives(body, "[(2, 0); (1, 0)]");
}

#[test]
fn a_map_is_a_whole_table_even_if_its_function_resizes_the_original() {
    let body = "let table = Hashtbl.create 8 in
        for key = 0 to 7 do Hashtbl.add table key key done;
        let mapped = Hashtbl.map (fun n -> Hashtbl.add table (n + 100) 0; n * 2) table in
        (Hashtbl.length mapped, List.init 8 (Hashtbl.find mapped), List.exists (Hashtbl.mem mapped) (List.init 8 (( + ) 100)))";
    gives(body, "(8, [0; 2; 4; 6; 8; 10; 12; 14], false)");
}
