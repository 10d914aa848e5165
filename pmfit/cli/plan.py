"""`pmfit plan`: the constrained plan, its work list and the spares, from the fits in the store."""

from pmfit.cli.options import ConfigOption, DbOption, JsonOption
from pmfit.cli.output import print_json, print_notices, show
from pmfit.errors import InputError


def command(config: ConfigOption = None, db: DbOption = None, as_json: JsonOption = False) -> None:
    """Plan the least-cost intervals that keep the constraints, with a dated work list.

    Takes the fits from the store, and the costs and constraints from the project file as it is now. Writes the
    results back to the store, with the savings and NPV that follow from them.
    """
    from pmfit.cli.stored import open_stored
    from pmfit.present.sections.plan import plan
    from pmfit.tables.plan import PLAN_TABLES

    stored = open_stored(config, db).with_plan()
    decision, output = stored.redecide()
    if decision.plan is None:
        faults = [notice.message for notice in decision.notices if notice.level == "warning"]
        raise InputError.of("nothing_planned", why="\n".join(faults))
    stored.save(output)
    # What is said of a group's unconstrained interval would only confuse beside the plan that replaces it.
    notices = [notice for notice in output.notices if notice.topic not in ("coefficients", "economics")]
    notices = [notice for notice in notices if notice.topic != "intervals" or notice.group_key is None]
    if as_json:
        results = {
            name: output.tables.get(name, []) for name in (*PLAN_TABLES, "work_list", "spares", "recommendations")
        }
        results["plan_totals"] = output.tables["plan_totals"].to_dict("records")[0]
        print_json({"as_of": decision.as_of, **results, "notices": notices})
    else:
        show(plan(output.tables, stored.project.currency))
    print_notices(notices)
