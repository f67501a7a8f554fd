//! The words of the language.

use std::ops::Range;

/// A stretch of text and what it is. Names and constants are read from the text when they are
/// needed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Token {
    pub kind: TokenKind,
    pub start: usize,
    pub end: usize,
}

impl Token {
    pub fn range(self) -> Range<usize> {
        self.start..self.end
    }
}

/// A part of OCaml that the language leaves out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Feature {
    Modules,
    Exceptions,
    Objects,
    Labels,
    Laziness,
    PolymorphicVariants,
}

/// Why some text is no token.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Flaw {
    StrayCharacter,
    UnclosedComment,
    UnclosedString,
    UnclosedChar,
}

macro_rules! tokens {
    (keywords { $($keyword:ident = $word:literal)* } punctuation { $($mark:ident = $text:literal)* }) => {
        /// The kinds of [`Token`].
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(super) enum TokenKind {
            /// `x`
            Lower,
            /// `Some`, `List`
            Upper,
            /// `'a`
            TypeVar,
            Number,
            Char,
            String,
            /// `#0`
            Hole,
            /// `+`, `mod`, `!`: any operator that is not punctuation.
            Operator,
            Excluded(Feature),
            Invalid(Flaw),
            EndOfInput,
            $($keyword,)*
            $($mark,)*
        }

        impl TokenKind {
            /// The spelling of a keyword or of punctuation.
            pub fn spelling(self) -> Option<&'static str> {
                match self {
                    $(Self::$keyword => Some($word),)*
                    $(Self::$mark => Some($text),)*
                    _ => None,
                }
            }

            /// What a word is, unless it is a name.
            pub fn reserved(word: &str) -> Option<Self> {
                Some(match word {
                    $($word => Self::$keyword,)*
                    "mod" | "land" | "lor" | "lxor" | "lsl" | "lsr" | "asr" => Self::Operator,
                    "module" | "open" | "include" | "struct" | "functor" => Self::Excluded(Feature::Modules),
                    "exception" | "try" => Self::Excluded(Feature::Exceptions),
                    "object" | "class" | "new" => Self::Excluded(Feature::Objects),
                    "lazy" => Self::Excluded(Feature::Laziness),
                    _ => return None,
                })
            }
        }
    };
}

tokens! {
    keywords {
        And = "and" As = "as" Assert = "assert" Begin = "begin" Do = "do" Done = "done" Downto = "downto"
        Else = "else" End = "end" External = "external" False = "false" For = "for" Fun = "fun"
        Function = "function" If = "if" In = "in" Let = "let" Match = "match" Mutable = "mutable" Of = "of"
        Rec = "rec" Run = "run" Then = "then" To = "to" True = "true" Type = "type" When = "when"
        While = "while" With = "with" Underscore = "_"
    }
    punctuation {
        OpenParen = "(" CloseParen = ")" OpenBracket = "[" CloseBracket = "]" OpenBrace = "{" CloseBrace = "}"
        OpenArray = "[|" CloseArray = "|]" OpenQuote = ".<" CloseQuote = ">." Splice = ".~" Lift = ".%"
        Dot = "." DotDot = ".." Comma = "," Semi = ";" SemiSemi = ";;" Colon = ":" Above = ":>" Bar = "|"
        Arrow = "->" LeftArrow = "<-"
    }
}

impl TokenKind {
    /// Whether it ends something that began earlier.
    pub fn is_closer(self) -> bool {
        use TokenKind::*;
        matches!(
            self,
            CloseParen | CloseBracket | CloseBrace | CloseArray | CloseQuote | End | Done
        )
    }
}
