"""The assessment beside JAGS, which must be on the path: the posteriors, and effective draws for a second of CPU."""

import json
import resource
import statistics
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import signal

import ahm
from benchmarks.measure import print_header, print_row
from tests.learning import TWO_CLASSES, two_class_counts
from tests.plans import CASES, LYNX, command

_BURN_IN, _ITERATIONS, _THIN = 20_000, 500_000, 10

# JAGS writes a normal's spread as its precision.
_LYNX = """
model {
  mean_growth ~ dnorm(1.2, 0.01) T(0,)
  growth_sd ~ dunif(0, 5)
  count_sd ~ dunif(0, 100)
  breeding_share ~ dbeta(120, 152.8)
  females[1] ~ dnorm(69 / breeding_share, pow(10 / breeding_share, -2))
  for (t in 2:years) {
    left[t] <- max(1, females[t - 1] - quota[t - 1])
    females[t] ~ dnorm(mean_growth * left[t], pow(growth_sd * left[t], -2))
  }
  for (t in 1:years) {
    family_groups[t] ~ dnorm(breeding_share * females[t], pow(count_sd, -2))
  }
  families <- breeding_share * females[years]
}
"""
_TWO_CLASSES = """
model {
  adult_survival ~ dbeta(16, 4)
  young_survival ~ dbeta(6, 4)
  fecundity ~ dunif(0.1, 1.5)
  breeding_sd ~ dunif(0.02, 0.6)
  count_sd ~ dunif(0.02, 0.5)
  young[1] ~ dlnorm(5.7, pow(0.3, -2))
  adults[1] ~ dlnorm(6.6, pow(0.3, -2))
  for (t in 2:years) {
    left[t] <- max(0.1, 1 - quota[t - 1] / herd[t - 1])
    young[t] ~ dlnorm(log(fecundity * adults[t - 1] * left[t]), pow(breeding_sd, -2))
    adults[t] ~ dlnorm(log((adult_survival * adults[t - 1] + young_survival * young[t - 1]) * left[t]), pow(0.04, -2))
  }
  for (t in 1:years) {
    herd[t] <- young[t] + adults[t]
    count[t] ~ dlnorm(log(herd[t]), pow(count_sd, -2))
    young_seen[t] ~ dbin(young[t] / herd[t], aged[t])
  }
  total <- herd[years]
}
"""
_DIE_OFF = """
model {
  r ~ dunif(0, 1)
  capacity ~ dunif(500, 10000)
  yearly_sd ~ dunif(0.01, 0.5)
  spared ~ dunif(0.2, 0.8)
  log_sheep[1] ~ dnorm(7, 1)
  for (t in 2:years) {
    dies[t] ~ dbern(0.07)
    left[t] <- max(true[t - 1] * exp(r * (1 - true[t - 1] / capacity)) - quota[t - 1], 1)
    log_sheep[t] ~ dnorm(log(left[t]) + dies[t] * log(spared), pow(yearly_sd, -2))
  }
  for (t in 1:years) {
    true[t] <- exp(log_sheep[t])
    sheep[t] ~ dlnorm(log_sheep[t], pow(0.02, -2))
  }
  last <- true[years]
}
"""
_YEAR_EFFECTS = """
model {
  young_mean ~ dnorm(-1, 1)
  adult_mean ~ dnorm(0, 1)
  brood_mean ~ dnorm(1, 1)
  young_sd ~ dunif(0, 1)
  adult_sd ~ dunif(0, 1)
  brood_sd ~ dunif(0, 1)
  first ~ dunif(50, 250)
  true[1] <- first
  for (t in 2:years) {
    born[t] ~ dpois(max(true[t - 1] - quota[t - 1], 1) * (brood[t - 1] * young[t - 1] / 2 + adult[t - 1]))
    true[t] <- born[t]
  }
  for (t in 1:years) {
    young_effect[t] ~ dnorm(0, pow(young_sd, -2))
    adult_effect[t] ~ dnorm(0, pow(adult_sd, -2))
    brood_effect[t] ~ dnorm(0, pow(brood_sd, -2))
    young[t] <- ilogit(young_mean + young_effect[t])
    adult[t] <- ilogit(adult_mean + adult_effect[t])
    brood[t] <- exp(brood_mean + brood_effect[t])
    pairs[t] ~ dpois(true[t])
    young_resighted[t] ~ dbin(young[t], 120)
    adults_resighted[t] ~ dbin(adult[t], 80)
    fledglings[t] ~ dpois(40 * brood[t])
  }
  last <- true[years]
}
"""
# The classified sample is a chain of two binomials.
_TWO_SEXES = """
model {
  female_survival ~ dbeta(45, 5)
  male_survival ~ dbeta(25, 4)
  young_survival ~ dbeta(7, 3)
  recruitment ~ dlnorm(log(0.45), pow(0.4, -2))
  young_sd ~ dunif(0.02, 0.4)
  females[1] ~ dlnorm(log(3000), pow(0.5, -2))
  males[1] ~ dlnorm(log(1200), pow(0.5, -2))
  young[1] ~ dlnorm(log(1500), pow(0.5, -2))
  for (t in 2:years) {
    recruits[t] <- young_survival * young[t - 1] / 2
    females[t] ~ dlnorm(log(female_survival * females_left[t - 1] + recruits[t]), pow(0.03, -2))
    males[t] ~ dlnorm(log(male_survival * males_left[t - 1] + recruits[t]), pow(0.03, -2))
    young[t] ~ dlnorm(log(recruitment * females_left[t - 1]), pow(young_sd, -2))
  }
  for (t in 1:years) {
    females_left[t] <- females[t] - 1.1 * min(female_quota[t], 0.8 * females[t])
    males_left[t] <- males[t] - 1.1 * min(male_quota[t], 0.8 * males[t])
    herd[t] <- females_left[t] + males_left[t] + young[t]
    total[t] ~ dlnorm(log(herd[t]), pow(0.12, -2))
    cows[t] ~ dbin(females_left[t] / herd[t], classified[t])
    bulls[t] ~ dbin(males_left[t] / (males_left[t] + young[t]), not_cows[t])
  }
  last <- females[years]
}
"""
_KILL_AND_EFFORT = """
model {
  r ~ dlnorm(log(0.4), pow(0.4, -2))
  capacity ~ dlnorm(log(15000), pow(0.5, -2))
  catchability ~ dlnorm(log(0.05), pow(0.7, -2))
  winter_effect ~ dnorm(0, pow(0.3, -2))
  yearly_sd ~ dunif(0.01, 0.3)
  log_deer[1] ~ dnorm(log(10000), pow(0.7, -2))
  for (t in 2:years) {
    change[t] <- r * (1 - left[t - 1] / capacity) + winter_effect * winter[t - 1]
    log_deer[t] ~ dnorm(log(left[t - 1]) + change[t], pow(yearly_sd, -2))
  }
  for (t in 1:years) {
    left[t] <- exp(log_deer[t] - catchability * days[t])
    shot[t] ~ dlnorm(log(exp(log_deer[t]) - left[t]), pow(0.08, -2))
    aerial[t] ~ dlnorm(log_deer[t], pow(0.15, -2))
  }
  last <- exp(log_deer[years])
}
"""


def _cpu_of_children():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _assessed(plan, table):
    """What `ahm assess` prints, and the median CPU seconds of five whole processes."""
    seconds = []
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(Path(folder, "counts.csv"), index=False)
        line = command("assess", plan, "--data", Path(folder, "counts.csv"), "--json")
        for _ in range(5):
            before = _cpu_of_children()
            done = subprocess.run(line, check=True, capture_output=True)
            seconds.append(_cpu_of_children() - before)
    return json.loads(done.stdout), statistics.median(seconds)


def _as_r(values):
    lists = {name: ", ".join(map(str, np.ravel(value))).replace("nan", "NA") for name, value in values.items()}
    return "".join(f'"{name}" <- c({numbers})\n' for name, numbers in lists.items())


def _sampled(model, data, start, names):
    """One chain, and the CPU seconds that it took."""
    script = [
        'model in "model"\ndata in "data"\ncompile\nparameters in "start"\ninitialize',
        f"update {_BURN_IN}",
        *(f"monitor {name}, thin({_THIN})" for name in names),
        f"update {_ITERATIONS}\ncoda *\n",
    ]
    seed = '".RNG.name" <- "base::Mersenne-Twister"\n".RNG.seed" <- 1\n'
    files = {"model": model, "data": _as_r(data), "start": _as_r(start) + seed, "script": "\n".join(script)}
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            Path(folder, name).write_text(text)
        before = _cpu_of_children()
        subprocess.run(["jags", "script"], cwd=folder, check=True, capture_output=True)
        seconds = _cpu_of_children() - before
        chain = pd.read_csv(Path(folder, "CODAchain1.txt"), sep=r"\s+", header=None)[1]
    return pd.DataFrame(chain.to_numpy().reshape(len(names), -1).T, columns=names), seconds


def _effective_size(chain):
    """By Geyer's rule: autocorrelations are summed in pairs, while the pairs are positive."""
    centred = (chain - chain.mean()).to_numpy()
    covariances = signal.correlate(centred, centred)[len(centred) - 1 :]
    pairs = (covariances / covariances[0]).reshape(-1, 2).sum(axis=1)
    return len(chain) / (2 * pairs[: np.argmax(pairs < 0)].sum() - 1)


def _case(name, model, start=None, **columns):
    """`start` makes JAGS's first values from the table. It needs `columns` that are worked out from the others."""
    table = pd.read_csv(CASES / "inference" / name / "counts.csv")
    data = table.assign(**{column: table.eval(formula) for column, formula in columns.items()})
    return CASES / "inference" / name / "plan.toml", table, data, model, "last", start(table) if start else {}


def _studies():
    """By title: the plan, its table, the same for JAGS, its model, its name for the last population, and its start."""
    lynx = pd.read_csv(LYNX.with_suffix(".csv")).query("year <= 2021")
    classes = two_class_counts().drop(columns="truth")
    return {
        "Lynx": (LYNX, lynx, lynx, _LYNX, "families", {"females": lynx["family_groups"] / 0.44}),
        "Two classes": (TWO_CLASSES, classes, classes, _TWO_CLASSES, "total", {"adults": 0.7 * classes["count"]}),
        "Die-off": _case("die-off", _DIE_OFF, lambda table: {"log_sheep": np.log(table["sheep"])}),
        "Year effects": _case("year-effects", _YEAR_EFFECTS),
        "Kill and effort": _case("kill-and-effort", _KILL_AND_EFFORT),
        "Two sexes": _case("two-sexes", _TWO_SEXES, classified="cows + bulls + calves", not_cows="bulls + calves"),
    }


def compare():
    speeds = []
    print_header("Plan", "Unknown", "JAGS: median (95%)", "ahm")
    for title, (path, table, data, model, population, start) in _studies().items():
        found, seconds = _assessed(path, table)
        last = found["states"][str(found["year"])][ahm.load_plan(path).population]
        summaries = found["parameters"] | {population: last}
        start |= {name: summary["median"] for name, summary in found["parameters"].items()}
        chain, jags_seconds = _sampled(model, dict(data.drop(columns="year"), years=len(table)), start, list(summaries))
        for name, summary in summaries.items():
            both = chain[name].quantile([0.5, 0.025, 0.975]), [summary[key] for key in ("median", "lower", "upper")]
            print_row(title, f"`{name}`", *("{:.4g} ({:.4g} to {:.4g})".format(*each) for each in both))
        effective = chain.apply(_effective_size).min()
        ratio = (found["effective_draws"] / seconds) / (effective / jags_seconds)
        speeds.append([title, effective, jags_seconds, found["effective_draws"], seconds, ratio])
    print_header("Plan", "JAGS: effective draws", "CPU s", "ahm: effective draws", "CPU s", "Ratio")
    for row in speeds:
        print_row(*row)
