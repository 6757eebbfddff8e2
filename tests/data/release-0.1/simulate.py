"""The program of the shell's journal. It notes each call in the file `calls`."""

import sys

if __name__ == "__main__":
    run = dict(word.split("=") for word in sys.argv[1:])
    a, b = float(run["a"]), float(run["b"])
    with open("calls", "a") as calls:
        print(a, file=calls)
    if a > 0.85:
        sys.exit("diverged")
    print(f"sum={a + b} product={a * b}")
