from pmfit.policy.simulation.study import simulate_if_asked
from pmfit.stages.context import Context, Output
from pmfit.stages.decide import decision_of
from pmfit.tables.simulation import simulation_tables


def compute(context: Context) -> Output:
    if context.project.simulation is None:
        return Output()
    simulated = simulate_if_asked(context.project, decision_of(context))
    return Output(simulation_tables(simulated), simulated.notices)
