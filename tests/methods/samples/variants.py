"""VCF. Each haplotype is a mosaic of a few founders, as real ones are."""

HEADER = "##fileformat=VCFv4.2\n#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\tFORMAT\n"
FOUNDERS = 12


def vcf(size, random, samples, call, keys="GT", ending="\n"):
    copied = [random.randrange(FOUNDERS) for _ in range(2 * samples)]
    lines, length, position = [HEADER], 0, 10_000
    while length < size:
        copied[random.randrange(len(copied))] = random.randrange(FOUNDERS)
        founders = random.choices((0, 1), (2, 1), k=FOUNDERS)
        alleles = [founders[founder] for founder in copied]
        position += random.randrange(1, 200)
        calls = (call(random, number, *alleles[2 * number :][:2]) for number in range(samples))
        site = f"7\t{position}\t.\tA\tG\t.\tPASS\tAC={sum(alleles)};AN={len(alleles)}\t{keys}"
        lines.append("\t".join((site, *calls)) + ending)
        length += len(lines[-1])
    return "".join(lines).encode()


def phased(random, number, first, second):
    return f"{first}|{second}"


def unphased(random, number, first, second):
    return "./." if random.random() < 0.01 else f"{min(first, second)}/{max(first, second)}"


def with_depths(random, number, first, second):
    """Every third sample is haploid. Some calls are rarer alleles, half missing, or bare."""
    if random.random() < 0.05:
        return random.choice(["./.", ".", "./1:0,1:1", "2|.", "12/200:0,0:0"])
    depth = random.randrange(20, 40)
    others = depth * (first + second) // 2
    call = str(first) if number % 3 == 0 else f"{first}/{second}"
    return f"{call}:{depth - others},{others}:{depth}"


def two_cohorts(size, random):
    first = vcf(size // 2, random, 4, with_depths, "GT:AD:DP", "\r\n")
    return first + vcf(size // 2, random, 60, unphased)


SAMPLES = {
    "phased-vcf": lambda size, random: vcf(size, random, min(size // 40 + 1, 300), phased),
    "two-cohorts": two_cohorts,
}
SUITED = {"variants": ["phased-vcf", "two-cohorts"]}
