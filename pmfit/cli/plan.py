"""`pmfit plan`: the constrained plan, its work list and the spares, from the fits in the store."""

from pmfit.cli.options import ConfigOption, DbOption, JsonOption
from pmfit.cli.output import print_json, print_notices, show
from pmfit.errors import InputError


def command(config: ConfigOption = None, db: DbOption = None, as_json: JsonOption = False) -> None:
    """Plan the cheapest intervals that the evidence and the constraints permit, with a dated work list.

    Takes the evidence from the store, and the costs and constraints from the project file as it is now. Writes the
    results back to the store, with the savings and NPV that follow from them.
    """
    from pmfit.cli.stored import open_stored
    from pmfit.present.sections.plan import plan
    from pmfit.tables.plan import PLAN_TABLES

    stored = open_stored(config, db).with_plan()
    decision, output = stored.redecide()
    if decision.plan is None:
        faults = [notice.message for notice in decision.notices if notice.level == "warning"]
        faults = faults if decision.priced else [notice.message for notice in decision.prices.notices]
        raise InputError.of("nothing_planned", why="\n".join(faults))
    stored.save(output)
    notices = [notice for notice in output.notices if notice.topic not in ("coefficients", "economics")]
    if as_json:
        results = {
            name: output.tables.get(name, []) for name in (*PLAN_TABLES, "work_list", "spares", "recommendations")
        }
        results["plan_totals"] = output.tables["plan_totals"].to_dict("records")[0]
        print_json({"as_of": decision.as_of, **results, "notices": notices})
    else:
        show(plan(output.tables, stored.project.currency))
    print_notices(notices)
