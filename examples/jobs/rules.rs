//! Rules that arrive at run time, compiled to a function that reads a `&Request` in place.

use std::hint::black_box;

use r2ec::{Code, Data, Engine, Error, Function, SharedFunction, stage};

use super::contest::Contest;

#[derive(Data)]
pub struct Request {
    pub method: String,
    pub path: String,
    pub headers: Vec<(String, String)>,
    pub port: u16,
    pub length: usize,
}

#[derive(Data)]
pub enum Rule {
    Method(String),
    Prefix(String),
    Header(String, String),
    LongerThan(usize),
    All(Vec<Rule>),
    Any(Vec<Rule>),
}

impl Rule {
    /// The plain Rust: a walk over the rule's tree.
    fn holds(&self, request: &Request) -> bool {
        match self {
            Self::Method(method) => request.method == *method,
            Self::Prefix(prefix) => request.path.starts_with(prefix),
            Self::Header(name, value) => {
                let mut headers = request.headers.iter();
                let header = headers.find(|header| header.0 == *name);
                header.is_some_and(|header| header.1 == *value)
            }
            Self::LongerThan(length) => request.length > *length,
            Self::All(rules) => rules.iter().all(|rule| rule.holds(request)),
            Self::Any(rules) => rules.iter().any(|rule| rule.holds(request)),
        }
    }
}

/// The index of the first rule that holds, by walking each in turn.
pub fn first_by_walking(rules: &[Rule], request: &Request) -> Option<usize> {
    rules.iter().position(|rule| rule.holds(request))
}

/// Gives the index of the first rule that holds.
pub type Matcher = fn(Request) -> Option<usize>;

/// Turns lists of rules into machine code.
pub struct RuleCompiler(Function<fn(Vec<Rule>) -> Code<Matcher>>);

impl RuleCompiler {
    pub fn new(engine: &Engine) -> Result<Self, Error> {
        let generator = stage! {
            type request = {
              method_ : string; path : string; headers : (string * string) list;
              port : int; length : int }
            type rule =
              | Method of string | Prefix of string | Header of string * string
              | Longer_than of int | All of rule list | Any of rule list

            let rec holds r = function
              | Method name -> .< (.~r).method_ = .%name >.
              | Prefix prefix -> .< String.starts_with .%prefix (.~r).path >.
              | Header (name, value) -> .< List.assoc_opt .%name (.~r).headers = Some .%value >.
              | Longer_than length -> .< (.~r).length > .%length >.
              | All rules -> List.fold_left (fun all x -> .< .~all && .~(holds r x) >.) .< true >. rules
              | Any rules -> List.fold_left (fun any x -> .< .~any || .~(holds r x) >.) .< false >. rules
            let rec first r index = function
              | [] -> .< None >.
              | rule :: rest -> .< if .~(holds r rule) then Some .%index else .~(first r (index + 1) rest) >.
            ;;
            fun rules -> .< fun r -> .~(first .< r >. 0 rules) >.
        };
        let generator = generator.cast::<fn(Vec<Rule>) -> Code<Matcher>>();
        engine.eval(&generator).map(Self)
    }

    pub fn compile(&self, rules: &[Rule]) -> Result<SharedFunction<Matcher>, Error> {
        self.0.call(rules)?.compile()?.share()
    }
}

/// One rule for each of `count` tenants.
pub fn tenant_rules(count: usize) -> Vec<Rule> {
    let rule = |tenant| {
        Rule::All(vec![
            Rule::Method("POST".into()),
            Rule::Prefix(format!("/api/v{tenant}/")),
            Rule::Any(vec![
                Rule::Header("x-tenant".into(), format!("t{tenant}")),
                Rule::LongerThan(1000),
            ]),
        ])
    };
    (0..count).map(rule).collect()
}

/// A request of this tenant's, which says so in the last of its twelve headers.
pub fn tenant_request(tenant: usize) -> Request {
    let header = |index| {
        (
            format!("x-header-{index}"),
            format!("some value number {index}"),
        )
    };
    let mut headers: Vec<_> = (0..11).map(header).collect();
    headers.push(("x-tenant".into(), format!("t{tenant}")));
    Request {
        method: "POST".into(),
        path: format!("/api/v{tenant}/users/17"),
        headers,
        port: 443,
        length: 10,
    }
}

/// Times a request that only the last rule accepts.
pub fn contests(quick: bool) -> Result<Vec<Contest>, Error> {
    let compiler = RuleCompiler::new(&Engine::new())?;
    let counts = &[1, 20, 200, 2000][..if quick { 2 } else { 4 }];
    let contest = |&count: &u32| {
        let last = count as usize - 1;
        let (rules, request) = (tenant_rules(last + 1), tenant_request(last));
        let matcher = compiler.compile(&rules)?;
        assert_eq!(matcher.call(&request)?, Some(last));
        assert_eq!(first_by_walking(&rules, &request), Some(last));
        Ok(Contest::new(
            format!("rules, {count} of them"),
            quick,
            40_000 / count,
            || matcher.call(black_box(&request)).ok(),
            || first_by_walking(black_box(&rules), black_box(&request)),
        ))
    };
    counts.iter().map(contest).collect()
}
