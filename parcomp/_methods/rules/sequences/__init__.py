"""Rules for sequence data: FASTA and FASTQ."""
