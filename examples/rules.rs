//! Compiles rules that are known only at run time, and tries them on a `&Request` from several
//! threads. The job itself is in `jobs/rules.rs`.

#![forbid(unsafe_code)]

#[path = "jobs/contest.rs"]
mod contest;
#[path = "jobs/rules.rs"]
mod rules;

use std::thread;

use contest::Contest;
use r2ec::{Engine, Error};
use rules::{RuleCompiler, first_by_walking, tenant_request, tenant_rules};

/// Asserts that the compiled rules agree with Rust, on requests that differ from a tenant's own in
/// each way that a rule can see.
fn check_on_threads() -> Result<(), Error> {
    let rules = tenant_rules(12);
    let matcher = RuleCompiler::new(&Engine::new())?.compile(&rules)?;
    let check = |tenant: usize| {
        for changes in 0..32 {
            let (mut request, has) = (tenant_request(tenant), |bit: u8| changes >> bit & 1 == 1);
            if has(0) {
                request.method = "GET".into();
            }
            if has(1) {
                request.path.truncate(7);
            }
            if has(2) {
                request.headers.pop();
            }
            if has(3) {
                request.headers[3] = ("x-tenant".into(), "t1".into());
            }
            if has(4) {
                request.length = 5000;
            }
            assert_eq!(matcher.call(&request)?, first_by_walking(&rules, &request));
        }
        Ok(())
    };
    thread::scope(|scope| {
        let threads = [0, 1, 11, 12].map(|tenant| scope.spawn(move || check(tenant)));
        threads
            .into_iter()
            .try_for_each(|thread| thread.join().expect("its checks pass"))
    })
}

fn main() -> Result<(), Error> {
    check_on_threads()?;
    println!("{}", Contest::HEADING);
    for contest in rules::contests(cfg!(debug_assertions))? {
        println!("{contest}");
    }
    Ok(())
}

#[test]
fn agrees_with_rust() -> Result<(), Error> {
    main()
}
