//! A macro's input as a flat list of tokens, in which each bracket is a token of its own.
//!
//! `f (a.b)` arrives as a name and a group, and becomes `f`, `(`, `a`, `.`, `b`, `)`. Each token
//! also gets a guess at whether it touches the one before, for use when nothing better is known.

use proc_macro2::{Delimiter, Group, Spacing, Span, TokenStream, TokenTree};
use r2ec_core::internal::stack::grow;

/// A word, literal, symbol or bracket.
pub struct RustToken {
    pub text: String,
    pub span: Span,
    /// The tree that starts here. A closing bracket starts none.
    pub tree: Option<TokenTree>,
    /// How many tokens that tree has.
    pub length: usize,
    pub gap: Gap,
}

/// What stands between a token and the one before it.
#[derive(Clone, PartialEq)]
pub enum Gap {
    /// These blanks and Rust comments.
    Written(String),
    /// As programs are usually written, nothing. The tokens' positions may know better.
    LikelyEmpty,
    /// As programs are usually written, a space.
    LikelyBlank,
    /// A space, whatever the positions say.
    Blank,
}

impl Gap {
    fn likely(touches: bool) -> Self {
        if touches {
            Self::LikelyEmpty
        } else {
            Self::LikelyBlank
        }
    }
}

/// The tokens of `stream`, less its doc comments. No gap is [`Gap::Written`] yet.
pub fn flatten(stream: TokenStream) -> Vec<RustToken> {
    let mut tokens = Vec::new();
    sequence(&Vec::from_iter(stream), Gap::LikelyBlank, &mut tokens);
    tokens
}

fn sequence(trees: &[TokenTree], first: Gap, tokens: &mut Vec<RustToken>) {
    let mut at = 0;
    while let Some(tree) = trees.get(at) {
        let gap = if at == 0 {
            first.clone()
        } else {
            Gap::likely(likely_touches(trees, at))
        };
        // rustc turns a `///` comment into `#[doc = ...]`. Only the source of the `#` tells it from
        // a written one.
        let is_comment = || tree.span().source_text().is_none_or(|text| text != "#");
        at += match &trees[at..] {
            [hash, doc, ..] if is(hash, '#') && is_doc(doc) && is_comment() => 2,
            [hash, bang, doc, ..]
                if is(hash, '#') && is(bang, '!') && is_doc(doc) && is_comment() =>
            {
                3
            }
            [TokenTree::Group(inner), ..] => {
                grow(|| group(inner, gap, tokens));
                1
            }
            _ => {
                tokens.push(RustToken {
                    text: tree.to_string(),
                    span: tree.span(),
                    tree: Some(tree.clone()),
                    length: 1,
                    gap,
                });
                1
            }
        };
    }
}

fn group(group: &Group, gap: Gap, tokens: &mut Vec<RustToken>) {
    let inside = Vec::from_iter(group.stream());
    // `( ** )` is an operator, and `(**)` a comment.
    let is_operator = inside.len() <= 2
        && inside
            .iter()
            .all(|tree| matches!(tree, TokenTree::Punct(_)));
    let (open, close, before, within) = match group.delimiter() {
        Delimiter::Parenthesis => ("(", ")", gap, Gap::likely(!is_operator)),
        Delimiter::Bracket => ("[", "]", gap, Gap::LikelyEmpty),
        Delimiter::Brace => ("{", "}", gap, Gap::LikelyEmpty),
        // What `macro_rules!` passes as `$e` is one operand, whatever operators are inside.
        Delimiter::None if inside.len() > 1 => ("(", ")", Gap::Blank, Gap::Blank),
        Delimiter::None => {
            let start = tokens.len();
            sequence(&inside, gap, tokens);
            // `#$e` takes the whole expression, be it a literal or a block.
            tokens[start..]
                .iter_mut()
                .take(1)
                .for_each(|first| first.tree = Some(group.clone().into()));
            return;
        }
    };
    let start = tokens.len();
    let bracket = |text: &str, span, tree, gap| RustToken {
        text: text.into(),
        span,
        tree,
        length: 1,
        gap,
    };
    tokens.push(bracket(
        open,
        group.span_open(),
        Some(group.clone().into()),
        before,
    ));
    sequence(&inside, within.clone(), tokens);
    tokens.push(bracket(close, group.span_close(), None, within));
    tokens[start].length = tokens.len() - start;
}

impl RustToken {
    /// The tree that starts here, out of any invisible group that holds nothing else.
    fn visible_tree(&self) -> Option<TokenTree> {
        let only_child = |tree: &TokenTree| match tree {
            TokenTree::Group(group) if group.delimiter() == Delimiter::None => {
                <[TokenTree; 1]>::try_from(Vec::from_iter(group.stream()))
                    .ok()
                    .map(|[only]| only)
            }
            _ => None,
        };
        std::iter::successors(self.tree.clone(), only_child).last()
    }

    /// The source of the brackets that open here and of all between them.
    pub fn group_source(&self) -> Option<String> {
        match self.visible_tree()? {
            TokenTree::Group(group) if group.delimiter() != Delimiter::None => {
                group.span().source_text()
            }
            _ => None,
        }
    }
}

fn is(tree: &TokenTree, symbol: char) -> bool {
    matches!(tree, TokenTree::Punct(punct) if punct.as_char() == symbol)
}

fn is_joint(tree: &TokenTree) -> bool {
    matches!(tree, TokenTree::Punct(punct) if punct.spacing() == Spacing::Joint)
}

/// The `[doc = "..."]` that a `///` comment becomes.
pub fn is_doc(tree: &TokenTree) -> bool {
    let TokenTree::Group(group) = tree else {
        return false;
    };
    group.delimiter() == Delimiter::Bracket
        && matches!(group.stream().into_iter().next(), Some(TokenTree::Ident(name)) if name == "doc")
}

/// Whether tree `at` would touch the one before it, as programs are usually written.
fn likely_touches(trees: &[TokenTree], at: usize) -> bool {
    let is_lone_dot = |at: usize| {
        is(&trees[at], '.') && !is_joint(&trees[at]) && (at == 0 || !is_joint(&trees[at - 1]))
    };
    let is_depth = |at: usize| match &trees[..=at] {
        [.., dot, tilde, TokenTree::Literal(_)] => is(dot, '.') && is(tilde, '~'),
        _ => false,
    };
    // Rust splits `0x1p-2` and `0x1.fp-2` at the sign.
    let is_exponent_sign = |at: usize| {
        let is_number = matches!(trees[..at], [.., TokenTree::Literal(_)])
            || matches!(&trees[..at], [.., TokenTree::Literal(_), dot, _] if is(dot, '.'));
        (is(&trees[at], '-') || is(&trees[at], '+'))
            && is_number
            && trees[at - 1].to_string().ends_with(['p', 'P'])
    };
    let is_binding_operator = matches!(&trees[at - 1], TokenTree::Ident(word) if word == "let" || word == "and")
        && "$&*+=@^|".chars().any(|symbol| is(&trees[at], symbol));
    is_binding_operator
        || is_joint(&trees[at - 1])
        || [at, at - 1]
            .into_iter()
            .any(|at| is_lone_dot(at) || is_depth(at) || is_exponent_sign(at))
}
