"""`zaraba bench --measure core`: the book and the engine in process, with no FIX or journal."""
