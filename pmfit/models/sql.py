"""The registered models' formulas as one SQL expression, which is the body of the store's macro `pmfit_hazards`."""

from pmfit.models.registry import MODELS


def hazards_sql() -> str:
    """The hazard and cumulative hazard at the age `_days` of group `_key`'s model `_name`, or else its selected one.

    DuckDB pastes a macro's arguments into its body, where a column of the same name would capture them. So every
    name here begins with an underscore. The models' n-th terms share the column `_term_n`.
    """
    columns: dict[str, None] = {}
    cases: dict[str, list[str]] = {}
    for name, spec in MODELS.items():
        own = [parameter.name for parameter in spec.parameters if not parameter.is_prefix]
        terms = {term: f"_term_{place}" for place, term in enumerate(spec.sql.terms)}
        names = {"age": "_age"} | {parameter: f"_of_{parameter}" for parameter in own} | terms
        formulas = {terms[term]: formula for term, formula in spec.sql.terms.items()}
        for column, formula in (formulas | {"hazard": spec.sql.hazard, "total": spec.sql.cumulative_hazard}).items():
            cases.setdefault(column, []).append(f"WHEN '{name}' THEN {formula.format(**names)}")
        columns |= dict.fromkeys(own)
    chosen = {column: f"CASE _model {' '.join(whens)} END" for column, whens in cases.items()}
    hazard, total = chosen.pop("hazard"), chosen.pop("total")
    values = ", ".join(f"max(estimate) FILTER (WHERE parameter = '{name}') AS _of_{name}" for name in columns)
    fits = (
        f"SELECT group_key AS _group, model AS _model, selected AS _selected, {values} FROM latest_parameters "
        "JOIN (SELECT group_key, model, selected, status FROM latest_fits) USING (group_key, model) "
        "WHERE status IN ('ok', 'boundary') GROUP BY group_key, model, selected"
    )
    rows = (
        f"SELECT * FROM (SELECT *, CAST(_days AS DOUBLE) AS _age FROM ({fits}) WHERE _group = _key "
        "AND (_model = _name OR _name IS NULL AND _selected)) WHERE _age >= 0 AND isfinite(_age)"
    )
    for column, case in chosen.items():
        rows = f"SELECT *, {case} AS {column} FROM ({rows})"
    both = f"struct_pack(hazard := {hazard}, cumulative := CASE WHEN _age = 0 THEN 0 ELSE {total} END)"
    return f"(SELECT {both} FROM ({rows}))"
