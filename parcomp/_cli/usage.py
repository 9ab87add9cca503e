"""The text of --help."""

HELP = """\
Usage: {program} [OPTION]... [FILE]...
Compress each FILE to FILE.{format} on all cores, verify it, and delete FILE.
With no FILE, or with -, filter standard input to standard output.

  -z, --compress      compress (the default)
  -d, --decompress    restore .pcz, .bz2 or .gz, told apart by content
  -t, --test          decompress and check, writing nothing
  -c, --stdout        write to standard output; keep the input
  -o FILE             write to FILE; keep the input
  -k, --keep          keep the input
  -f, --force         overwrite outputs; accept links and special files
  -q, --quiet         no warnings and no progress bar
  -v, --verbose       show each file's sizes and ratio
  -h, --help          show this text;  -V, --version  show the version

Compression:
  -1 .. -9            faster .. smaller; default -6, or -9 for bz2
  --fast, --best      the same as -1 and -9
  --max               context mixing: the smallest output, slow both ways
  --adapt[=min=#,max=#]   follow the output's speed; bytes differ between runs
  --format FORMAT     write pcz, bz2 or gz
  --block-size SIZE   bytes a worker takes at once;  -b#  in 100,000 bytes
  --reach SIZE        how far back a copy may point; default 4G, or 0 at -1
  --method NAME       use one method only, as NAME or NAME:KEY=VALUE,...
  --exhaustive        run every candidate in full and keep the smallest
  --verify            decode and compare each block (the default if deleting)
  --no-verify         do not, even if deleting

Resources:
  -p#, --workers N    worker processes; default: one for each usable core
  --memory SIZE       limit for all processes;  -m#  in 1,000,000 bytes
  -l, --loadavg       use only as many cores as are idle
  --cluster ADDRESS   work on a running Dask scheduler
  -r, --read, -S#     accepted for pbzip2's sake; no effect
  --warm-up           compile now the kernels that were not installed

Reading:
  --range START:LENGTH   decompress those bytes only, to standard output or -o
  --list [--json]     show sizes from the index; with -v, each block's recipe
  --no-sparse         write zeros to a file;  --sparse  leave holes (default)
  --recover           salvage the good blocks of a damaged archive
  --ignore-trailing-garbage[=0|1]   1: warn of bytes after the end; 0: fail

Looking inside:
  --methods           list the codecs and modelling rules
  --compare FILE [--json]   try every method and level on FILE
  --report OUT.html   draw what was chosen: when compressing, listing, comparing

A SIZE is bytes, or has a unit: 512K, 4M, 2G. PARCOMP_LEVEL and PARCOMP_WORKERS
set defaults. Exit code: 0 done, 1 usage or system error, 2 damaged data, 3 bug.

Examples:
  parcomp -k big.csv                      write big.csv.pcz, keep big.csv
  parcomp -d big.csv.pcz                  get big.csv back
  tar -I parcomp -cf src.tar.pcz src      compress under tar
  parcomp --format bz2 -p4 dump.sql       a .bz2 that any bzip2 reads
  parcomp -d --range 1G:4K big.csv.pcz    4 KiB from the middle
"""
