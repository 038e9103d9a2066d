"""The whole audit of one plan."""

from dataclasses import dataclass

from covert_cli.audit.beyond import Finding, findings
from covert_cli.audit.rules import Check, check_rules
from covert_cli.audit.simulation import Trial, simulate
from covert_cli.audit.wardens import Air, Exposure, as_complex
from covert_cli.plan import Plan


@dataclass(frozen=True)
class Report:
    """`checks` decide whether the plan passes. `beyond` only informs."""

    checks: list[Check]
    simulation: list[Trial]
    beyond: list[Finding]

    @property
    def failures(self) -> list[str]:
        return [f"{check.name}: {check.detail}" for check in self.checks if not check.passed]


def audit(plan: Plan, trials: int = 10_000, seed: int = 0) -> Report:
    paths = as_complex(plan.source_path), as_complex(plan.jammer_path)
    exposure = Exposure.of(Air.of(plan.scenario, *paths, plan.power_w))
    simulation = simulate(exposure, trials, seed)
    odd = [trial for trial in simulation if not (trial.false_alarm.agrees and trial.miss.agrees)]
    agreement = Check(
        "simulated detector",
        not odd,
        "; ".join(f"slot {t.slot}: warden {t.warden} errs unlike its formula" for t in odd),
        tuple(trial.slot for trial in odd),
    )
    return Report([*check_rules(plan, exposure), agreement], simulation, findings(exposure))
