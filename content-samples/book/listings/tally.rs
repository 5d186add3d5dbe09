fn main() {
    // ANCHOR: sum
    let flocks = [12, 3, 40];
    let total: u32 = flocks.iter().sum();
    // ANCHOR_END: sum
    println!("{total} birds");
}
