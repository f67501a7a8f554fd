//! Characters that word processors, web pages and typeset papers put in place of ASCII.

/// What `c` is called, and what was probably meant.
pub fn lookalike(c: char) -> Option<(&'static str, &'static str)> {
    Some(match c {
        '“' | '”' | '„' | '‟' | '«' | '»' | '″' | '＂' => ("typographic quote", "\""),
        '‘' | '’' | '‚' | '‛' | '′' | '´' | '＇' => ("typographic quote", "'"),
        '‐' | '‑' | '‒' | '–' | '—' | '―' | '−' | '－' => ("typographic dash", "-"),
        '→' | '⟶' | '⇒' => ("typographic arrow", "->"),
        '←' => ("typographic arrow", "<-"),
        '…' => ("typographic ellipsis", ".."),
        '⟨' | '〈' => ("angle bracket", ".<"),
        '⟩' | '〉' => ("angle bracket", ">."),
        '×' | '∗' => ("multiplication sign", "*"),
        '÷' => ("division sign", "/"),
        '≤' => ("comparison sign", "<="),
        '≥' => ("comparison sign", ">="),
        '≠' => ("comparison sign", "<>"),
        '∼' | '˜' | '～' => ("typographic tilde", "~"),
        '（' => ("full-width parenthesis", "("),
        '）' => ("full-width parenthesis", ")"),
        '，' => ("full-width comma", ","),
        '；' => ("full-width semicolon", ";"),
        '：' => ("full-width colon", ":"),
        '＝' => ("full-width equals sign", "="),
        '\u{37e}' => ("Greek question mark", ";"),
        _ => return None,
    })
}
