#!/usr/bin/env bash
# Repeats the tables of Melo et al. (2020) and Serrà et al. (2011) on GTZAN, given as a folder for each genre.
set -euo pipefail
music=${1:?usage: repeat_papers.sh GTZAN_FOLDER [TABLE]}
table=${2:-gtzan.parquet}

# Status 1 means that some files failed; copies of GTZAN often have one broken jazz clip.
asvd extract "$music" -o "$table" --duration 30 --features asvd,aspd,beat,dfa,recurrence,spectral || [[ $? == 1 ]]

echo "== Melo et al., Tables 1 and 2: means by genre, and the pairs that differ"
asvd compare "$table" --features asvd
echo "== Melo et al., Table 3"
asvd evaluate "$table" --preset melo --features asvd
echo "== Melo et al., both scenarios"
asvd evaluate "$table" --preset melo
echo "== Melo et al., Figure 11: gain ratios"
asvd rank "$table" --features 'asvd,aspd,beat_peak*,dfa_alpha'
echo "== Melo's thesis, Tables 4.3 and 4.5"
asvd evaluate "$table" --features asvd --features asvd,aspd --folds 10 --repeats 1 \
    --classifier kstar,one-vs-rest,knn,naive-bayes,tree
echo "== Serrà et al., Table 1, at m=12, tau=7, p=0.7; the other rows need --recurrence-m, -tau and -p"
asvd evaluate "$table" --preset serra
