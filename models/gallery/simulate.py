"""The true values behind the simulated data beside each model. Running this file writes those data again."""

from pathlib import Path

import bayescr as cr

VALUES = {
    "survival": {"phi": 0.8, "p": 0.5},
    "breeding": {
        "pi": 0.6,
        "phi": {"breeder": 0.85, "other": 0.7},
        "psi": {"breeder": 0.2, "other": 0.35},
        "p": {"breeder": 0.7, "other": 0.4},
        "known": {"breeder": 0.5, "other": 0.7},
    },
    "sex": {"males": 0.45, "phi": {"male": 0.7, "female": 0.85}, "p": 0.6, "judged": 0.5, "right": 0.9},
    "disease": {
        "prevalence": 0.3,
        "phi": {"healthy": 0.9, "sick": 0.7},
        "infection": 0.15,
        "recovery": 0.1,
        "p": 0.7,
        "tested": 0.8,
        "specificity": 0.92,
        "sensitivity": 0.85,
    },
    "memory": {
        "pi": {"AA": 0.35, "BA": 0.15, "AB": 0.15},
        "phi": 0.85,
        "psi": {"AA": 0.15, "BA": 0.6, "AB": 0.55, "BB": 0.2},
        "p": 0.7,
    },
    "trap_awareness": {"phi": 0.8, "p": {"aware": 0.7, "unaware": 0.35}},
    "transients": {"passing": 0.3, "phi": 0.8, "p": 0.5},
    "first_breeding": {"first_year": 0.55, "phi": 0.85, "recruit": 0.45, "p": 0.7},
    "two_tags": {"phi": 0.85, "keep": 0.85, "p": 0.6},
    "causes_of_death": {"phi": 0.7, "hunting": 0.4, "p": 0.5, "found": 0.3},
    "two_classes": {"share": 0.4, "phi": 0.85, "p": {"bold": 0.75, "shy": 0.25}},
    "away": {"phi": 0.85, "leave": 0.25, "stay_away": 0.5, "p": 0.5},
}
SETTINGS = {
    "away": {"periods": [3] * 6},
    "first_breeding": {"releases": {"chick": 500, "breeder": 100}},
    "two_tags": {"releases": {"both": 150}},
}

if __name__ == "__main__":
    for name, values in VALUES.items():
        path, settings = Path(__file__).with_name(f"{name}.toml"), {"releases": 150, "occasions": 7}
        data = cr.simulate(path, values=values, seed=1, **settings | SETTINGS.get(name, {})).data
        rows = data.to_frame().groupby("ch", as_index=False).freq.sum()
        rows.to_csv(path.with_name(f"{name}_simulated.csv"), index=False)
