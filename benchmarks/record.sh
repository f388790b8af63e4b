#!/usr/bin/env bash
# Make the records behind docs/results.md, skipping the runs that a file has. On an AMD EPYC core, a
# seed of Nguyen 1 to 8 takes about 10 seconds per scheme, and a synthesis run 40.
# benchmarks/minimization.py gives the same runs of `auto` and `paper` on functions, and sooner.
set -e
cd "$(dirname "$0")/results"
ratewise-gp bench functions --rates auto,paper,gesmr,samr,lamr --seeds 50 --out functions.jsonl
ratewise-gp bench functions --rates auto-no-budget --seeds 10 --out functions.jsonl
ratewise-gp bench levy:15 salomon:15:rotated ellipsoid:15 different-powers:15:rotated \
    levy:40:rotated salomon:40 ellipsoid:40:rotated different-powers:40 \
    --rates auto,paper --seeds 10 --out more-functions.jsonl
ratewise-gp bench {alpine,bent-cigar,dixon-price}:{12,60:rotated} \
    {schaffer,styblinski-tang,zakharov}:{12:rotated,60} --rates auto,paper --seeds 20 --out held-out.jsonl
ratewise-gp bench nguyen --rates auto,0.1,paper,samr,gesmr --seeds 50 --out nguyen.jsonl
ratewise-gp bench nguyen --rates 0.01,0.03,0.3 --seeds 10 --out nguyen.jsonl
ratewise-gp bench nguyen3 nguyen4 nguyen6 --selection lexicase --rates paper,samr,gesmr --seeds 10 \
    --out nguyen-lexicase.jsonl
ratewise-gp bench synthesis --rates auto,0.1,paper,samr --seeds 10 --out synthesis.jsonl
ratewise-gp bench syllables replace-space-with-newline gcd fuel-cost --rates auto,0.1,paper --seeds 20 \
    --out synthesis.jsonl
ratewise-gp bench vector-average --rates 0.1 --seeds 40 --out synthesis.jsonl
ratewise-gp bench synthesis --rates landscape --seeds 1 --out landscape.jsonl
python ../minimization.py functions --rates cma-es --seeds 3 --out cma-es.jsonl
python ../minimization.py linear --rates gesmr-ranks-2-4 paper-noise-3 --seeds 50 --out departures.jsonl
python ../minimization.py rastrigin sphere --rates gesmr-ranks-2-4 --seeds 30 --out departures.jsonl
python ../minimization.py sphere --rates paper-noise-3 paper-learning-x2 --seeds 20 --out departures.jsonl
