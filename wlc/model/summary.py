"""A fit in a few lines of text, with the effects that one would quote."""

from wlc.base.bounds import tails
from wlc.base.notes import Kind
from wlc.model.fitted import Draws, Fitted
from wlc.model.risk import ALL, relative_risk
from wlc.panel.crisis import in_words
from wlc.panel.panel import Summary


def summary(fit: Fitted, draws: Draws | None, confidence: float) -> Summary:
    tails(confidence)
    model = fit.model
    panel = fit.panel
    terms = [term.name for term in fit.problem.baseline_terms]
    daily = {name: f"lags of 0-{7 * each.spec.max_lag} days, " for name, each in model.bases.items() if each.spec.daily}
    chosen = dict.fromkeys(() if fit.search is None else fit.search.columns, ", by BIC")
    terms += [f"{name} ({daily.get(name, '')}ψ = {psi:.3g}{chosen.get(name, '')})" for name, psi in model.psi.items()]
    if model.national:
        terms.append("all national")
    rows = [
        ("data", f"{panel.origin}, {panel.sex}, {panel.period}"),
        ("cells", f"{fit.problem.n_cells:,} of {panel.deaths.size:,} have weight"),
        ("terms", ", ".join(terms)),
        ("family", "negative binomial" if model.family == "nb" else "Poisson"),
        ("method", f"{model.method}, {'converged' if fit.converged else 'NOT CONVERGED: do not rely on this fit'}"),
        ("loglik", f"{fit.loglik:,.1f} (penalised {fit.penalized_loglik:,.1f})"),
        ("size", f"{fit.n_parameters:,} parameters, {fit.edf:,.1f} effective"),
        ("BIC", f"{fit.bic:,.0f}"),
    ]
    if fit.shock:
        rows.insert(3, ("shock", repr(fit.shock)))
    if model.crises:
        rows.insert(2, ("crises", f"left out: {in_words(panel, model.crises)}"))
    if model.psi and len(panel.regions.codes) > 1 and not panel.laplacian.any():
        rows.append(("note", "The regions have no borders, so nothing is smoothed."))
    rows += [("note", note) for note in fit.notes if note.kind is not Kind.CRISIS_LEFT_OUT]
    lines = [f"Weekly Lee-Carter model{', plus' if model.plus else ''}", *(f"  {name:7} {text}" for name, text in rows)]
    return Summary("\n".join([*lines, *_effects(fit, draws, confidence)]))


def _effects(fit: Fitted, draws: Draws | None, confidence: float) -> list[str]:
    if not fit.drivers:
        return []
    title = "Relative risks over all lags, regions and ages"
    if draws is not None:
        title += f", with {100 * confidence:g}% intervals from {draws.source}"
    lines = [title]
    notes = []
    for driver in fit.drivers:
        effects = {"heat": 0.99, "cold": 0.01} if driver == "temperature" else {driver: 0.99}
        for name, quantile in effects.items():
            risk = relative_risk(fit, driver, quantile, pooled=True, draws=draws, confidence=confidence).sel(age=ALL)
            numbers = [f"{number:.3f}" for number in risk.values.ravel()]
            text = numbers[0] if draws is None else "{} ({} to {})".format(*numbers)
            unit = " °C" if driver == "temperature" else ""
            values = f"{risk['value'].item():.4g}{unit}, against {risk['reference'].item():.3g}{unit}"
            lines.append(f"  {name:7} {text} at the {quantile:g} quantile, {values}")
            notes += [note for note in risk.attrs["notes"] if note not in fit.notes]
    return [*lines, *(f"  note    {note}" for note in dict.fromkeys(notes))]
