//! Follows graphs as machine code does, and describes the values that they lead to.

#![allow(unsafe_code)]

use std::borrow::Cow;
use std::rc::Rc;
use std::sync::Arc;

use r2ec_core::internal::types::TypeKind;
use r2ec_macros::Borrowed;

use super::*;

/// The value as the type `ty` shows it, with the access to each sequence, if it has a layout.
fn read<T: Input>(value: T, declarations: &str, ty: &str) -> Option<String> {
    let text = format!("{declarations} fun (_ : {ty}) -> ()");
    let program = r2ec_core::check(&r2ec_core::parse(&text).unwrap()).unwrap();
    let function = program.ty().raw().shape();
    let TypeKind::Fun(param, _) = function.kind() else {
        unreachable!("it is a function")
    };
    let mut graph = HostGraph::default();
    let root = graph.add::<T>(param);
    assert_eq!(root.is_none(), graph.nodes.is_empty());
    // SAFETY: the graph describes a `T`, which is what these tests check.
    Some(unsafe { follow(&graph, root?, (&raw const value).cast()) })
}

unsafe fn follow(graph: &HostGraph, node: NodeId, at: *const u8) -> String {
    // SAFETY: the caller vouches that a value which `node` describes is at the address.
    unsafe {
        let parts: Vec<String> = match &graph[node].form {
            HostForm::Scalar(HostScalar::U8) => return at.read().to_string(),
            HostForm::Scalar(HostScalar::I32) => return at.cast::<i32>().read().to_string(),
            HostForm::Scalar(other) => return format!("{other:?}"),
            &HostForm::Pointer { target, skip } => {
                return follow(graph, target, (*at.cast::<*const u8>()).add(skip));
            }
            HostForm::Sequence(sequence) => {
                let (first, length) = match sequence.extent {
                    Extent::Inline(length) => (at, length),
                    Extent::Indirect {
                        address,
                        length,
                        skip,
                    } => {
                        let first = *at.add(address).cast::<*const u8>();
                        (first.add(skip), *at.add(length).cast())
                    }
                };
                let items = (0..length).map(|index| {
                    follow(graph, sequence.element, first.add(index * sequence.stride))
                });
                return format!("{:?}[{}]", sequence.access, Vec::from_iter(items).join(" "));
            }
            HostForm::Fields(fields) => (fields.iter())
                .map(|&(offset, field)| follow(graph, field, at.add(offset)))
                .collect(),
            HostForm::Cases { case_at, cases } => {
                let HostCase { index, fields } = &cases[case_at(at)];
                let fields = (fields.iter()).map(|&(find, field)| follow(graph, field, find(at)));
                [format!("#{index}")].into_iter().chain(fields).collect()
            }
        };
        format!("({})", parts.join(" "))
    }
}

#[test]
fn each_kind_of_string_and_slice_is_found() {
    let text = Some("Shared[97 98]".to_owned());
    assert_eq!(read("ab", "", "string"), text);
    assert_eq!(read(String::from("ab"), "", "string"), text);
    assert_eq!(read(Box::<str>::from("ab"), "", "string"), text);
    assert_eq!(read(Cow::from("ab"), "", "string"), text);
    assert_eq!(read(Cow::<str>::Owned("ab".into()), "", "string"), text);

    let (packed, numbers) = ("Int32_array.t", [-1, 2]);
    let with = |access: &str| Some(format!("{access}[-1 2]"));
    assert_eq!(read(numbers, "", packed), with("Owned"));
    assert_eq!(read(numbers.to_vec(), "", packed), with("Owned"));
    assert_eq!(read(Box::<[i32]>::from(numbers), "", packed), with("Owned"));
    assert_eq!(read(&numbers[..], "", packed), with("Shared"));
    assert_eq!(
        read(Cow::from(numbers.to_vec()), "", packed),
        with("Shared")
    );
    assert_eq!(read(&mut numbers.to_vec(), "", packed), with("Exclusive"));
    assert_eq!(read(&mut [-1, 2][..], "", packed), with("Exclusive"));
    assert_eq!(
        read::<&&mut [i32]>(&&mut [-1, 2][..], "", packed),
        with("Shared")
    );
    let copied = read(&mut (numbers.to_vec(), 3), "", "int array * int");
    assert_eq!(copied.as_deref(), Some("(Shared[-1 2] 3)"));
}

#[derive(Borrowed)]
struct Branch<'a> {
    small: u8,
    #[r2ec(skip)]
    _hidden: u64,
    marks: &'a mut [i32],
    next: Tree<'a>,
}

#[derive(Borrowed)]
enum Tree<'a> {
    Fork(u8, Box<Branch<'a>>),
    Leaf(Result<(u8, i32), Option<i32>>),
}

#[test]
fn fields_and_cases_come_in_the_order_of_the_program() {
    let types = "type tree = Leaf of (int * int, int option) result | Fork of int * branch
                 and branch = { next : tree; marks : Int32_array.t; small : int } ;;";
    let mut marks = [5];
    let tree = Tree::Fork(
        1,
        Box::new(Branch {
            small: 2,
            _hidden: 0,
            marks: &mut marks,
            next: Tree::Leaf(Ok((3, 4))),
        }),
    );
    let expected = |access| Some(format!("(#1 1 ((#0 (#0 (3 4))) {access}[5] 2))"));
    assert_eq!(read(&tree, types, "tree"), expected("Shared"));
    assert_eq!(read(tree, types, "tree"), expected("Exclusive"));
    let leaf = read(Tree::Leaf(Err(Some(6))), types, "tree");
    assert_eq!(leaf.as_deref(), Some("(#0 (#1 (#1 6)))"));
}

#[test]
fn counted_pointers_are_followed_past_their_counts() {
    #[derive(Borrowed)]
    #[repr(align(256))]
    struct Wide {
        n: i32,
    }
    let value = (
        Rc::new(2),
        Arc::new(Wide { n: 3 }),
        Arc::<str>::from("a"),
        Rc::<[Wide]>::from([Wide { n: 4 }, Wide { n: 5 }]),
        Arc::new(vec![6]),
    );
    let ty = "int * wide * string * wide list * Int32_array.t";
    assert_eq!(
        read(value, "type wide = { n : int };;", ty).as_deref(),
        Some("(2 (3) Shared[97] Shared[(4) (5)] Shared[6])")
    );
}

#[test]
fn what_is_unknown_or_does_not_match_has_no_graph() {
    assert_eq!(read(vec![(); 3], "", "unit list"), None);
    assert_eq!(read((1, 2), "", "int * string"), None);
    assert_eq!(read(&mut [1], "", "int array"), None);
    assert_eq!(read(vec![1], "", "Float32_array.t"), None);
    assert_eq!(read(vec![&1], "", "Int32_array.t"), None);
}
