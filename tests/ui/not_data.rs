use r2ec::Data;

#[derive(Data)]
struct Job {
    started: std::time::Instant,
}

#[derive(Data)]
struct Name<'a>(&'a str);

#[derive(Data)]
enum Never {}

fn main() {}
