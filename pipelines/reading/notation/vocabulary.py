"""The field's words and symbols, in the folded spelling that `headers` gives them.

Each entry lists alternatives as a regular expression. A space in one is optional.
"""

UNCONFINED = r"(?:(?:unconfined|uniaxial|uni axial|axial|simple) )?"
COMPRESSIVE = r"(?:compressive|compression|comp|crushing)"
AT_FAILURE = r"(?:failure|peak|maximum|max|ultimate|breaking|crushing|rupture)"
SPLITTING = r"(?:splitting|split|indirect|brazilian|diametral)"
WATER = r"(?:water|moisture|moist)"
BINDER = r"(?:binders?|stabili[sz]ers?|stabili[sz]ing agent|additives?|cementitious)"
MIXED = r"(?:cement|binder|lime|c|b|cm)"
SLURRY = r"(?:slurry|grout)"
WATER_TO_BINDER = rf"(?:water|w) ?(?:/|to)? ?{MIXED}(?: ratio)?"
GRAVITY = r"(?:gs|sg|specific gravity)"
SURFACE = r"(?:ssa|specific surface(?: area)?|surface area)"
DENSITY = r"(?:density|dens|unit weight|unit wt|rho|gamma)"
DATE = r"(?:date|day|on|data|fecha|datum)"

PART_NAMES = {
    "cement": r"(?:ordinary )?(?:portland )?cement|opc(?: [345]3(?: grade)?)?|ppc|pcc|cem i{1,3}"
    r"|cimento|cemento|ciment|zement|水泥(?:掺量|掺入比|含量)",
    "lime": r"(?:hydrated |quick |slaked )?lime|cal|chaux|kalk",
    "fly_ash": r"(?:class [cf] )?fly ash|pfa|pulveri[sz]ed fuel ash",
    "slag": r"(?:ground )?(?:granulated )?(?:blast furnace )?slag|ggbs|ggbfs|gbfs|bfs",
    "silica_fume": r"silica fume|micro silica",
    "kiln_dust": r"(?:cement |lime )?kiln dust|ckd|lkd",
    "gypsum": r"(?:phospho )?gypsum",
    "other_binder": r"other binders?|(?:rice husk|bagasse|wood|volcanic|palm oil fuel) ash|rha"
    r"|pofa|metakaolin|pozzolana?|nano silica|zeolite|carbide (?:lime|residue|slag)|mgo",
}

# The first entry that matches the whole header wins.
NAMES = {
    "qu_kpa": rf"{UNCONFINED}{COMPRESSIVE} (?:strength|str|stress|resistance)|unconfined strength"
    rf"|unconfined {COMPRESSIVE}|u c s|ucc|uct|q u(?: max| peak)?|q ucs|rcs?|f c|f cu"
    r"|sigma (?:c|ci|u|ucs)|(?:treated|stabili[sz]ed) (?:ucs|q u|strength)"
    rf"|(?:un)?corrected (?:ucs|q u|{UNCONFINED}(?:{COMPRESSIVE} )?strength)"
    r"|(?:ucs|q u|strength) (?:un)?corr(?:ected)?"
    rf"|{AT_FAILURE} (?:axial )?(?:stress|strength)|stress at failure|(?:axial )?strength"
    r"|resistencia(?: a(?: la)? compress?(?:ao|ion)(?: simples?| inconfinada| no confinada)?)?"
    r"|resistance(?: (?:a la|en) compression(?: simple)?)|(?:einaxiale )?druckfestigkeit"
    r"|无侧限抗压强度|抗压强度|一軸圧縮強[さ度]",
    "qt_kpa": rf"(?:{SPLITTING} )?(?:tensile|tension)(?: strength| stress)?|{SPLITTING} strength"
    r"|q t|sts|its|bts|rit|rtb?|sigma t|spaltzugfestigkeit",
    "failure_load_n": rf"(?:{AT_FAILURE} )?(?:axial |{COMPRESSIVE} )?(?:load|force)"
    rf"(?: at {AT_FAILURE}| max)?|[pf] (?:max|u|f)|carga(?: de ruptura)?|bruchlast",
    "splitting_load_n": rf"(?:{AT_FAILURE} )?(?:{SPLITTING}(?: tensile)?|tensile)"
    rf"(?: {AT_FAILURE})? (?:load|force)",
    "curing_days": r"(?:curing|cure|cured|ag(?:e)?ing)(?: time| period| age| duration)?"
    r"|(?:time|period|duration) (?:of )?curing|(?:test |testing )?age(?: at test(?:ing)?)?"
    r"|(?:no|number) (?:of )+curing|curado"
    r"|idade|edad|alter|(?:tempo|tiempo|temps) de cur(?:a|ado|e)|cura|龄期|材齢",
    "slurry_water_binder_ratio": rf"{SLURRY} {WATER_TO_BINDER}"
    rf"|{WATER_TO_BINDER} (?:of )?(?:the )?{SLURRY}",
    "water_binder_ratio": rf"(?:clay |total )?(?:{WATER}|w[ct]?) ?(?:/|to) ?{MIXED}(?: ratio)?"
    rf"|(?:clay |total )?water (?:cement|binder)(?: ratio)?|w {MIXED} ratio|wcr|a/c|e/c|w/z",
    "binder_water_ratio": rf"{MIXED} ?(?:/|to) ?(?:water|w)(?: ratio)?|cement water ratio",
    "soil_binder_ratio": rf"(?:soil|s) ?(?:/|to) ?{MIXED}(?: ratio)?|soil (?:cement|binder) ratio",
    "porosity_binder_ratio": rf"(?:eta|n) ?/ ?[cbl] i?v|(?:porosity|voids?) ?/? ?{MIXED}"
    r" (?:ratio|index)",
    "binder_pct": rf"(?:total )?{BINDER}(?: ratio| factor)?|dosage|dose|a w|bindemittel|liant"
    rf"|{BINDER} ?(?:/|to)? ?soil ratio|c ?/ ?s(?: ratio)?",
    **{
        f"{part}_pct": rf"(?:{name})(?: ratio| factor| ?(?:/|to) ?soil(?: ratio)?)?"
        for part, name in PART_NAMES.items()
    },
    "soil_water_pct": rf"(?:natural|in situ|soil(?: natural| initial)?) {WATER}|w n|nmc",
    "optimum_water_pct": rf"(?:optimum|optimal|opt) {WATER}|omc|owc|w opt",
    "max_dry_density_g_cm3": rf"max(?:imum)? dry {DENSITY}|mdd|{DENSITY} (?:d|dry) max",
    "compaction_pct": r"(?:relative |degree of )?compaction(?: degree| ratio| level)?",
    "saturation_pct": r"(?:degree of |initial )?saturation(?: degree)?|s r",
    "curing_temperature_c": r"(?:(?:curing|cure) )?temp(?:erature)?",
    "water_pct": rf"(?:(?:mou?lding|mixing|mix|compaction|total|initial|remou?lding|remou?lded) )?"
    rf"{WATER}(?: at (?:mou?lding|mixing|compaction))?|m c|umidade|humedad|teneur en eau|agua"
    r"|wassergehalt|含水[率量比]",
    "dry_density_g_cm3": rf"dry {DENSITY}|{DENSITY} (?:d|dry)|trockendichte"
    r"|densi(?:dade?|te) sec(?:a|he)",
    "bulk_density_g_cm3": rf"(?:bulk|wet|moist|total) {DENSITY}|{DENSITY} (?:b|t|bulk|wet)",
    "soil_dry_density_g_cm3": rf"(?:soil|natural|in situ) dry {DENSITY}",
    "soil_bulk_density_g_cm3": rf"(?:soil|natural|in situ) (?:bulk|wet) {DENSITY}",
    "porosity_pct": r"(?:initial )?porosity|porosidade?|porosite",
    "cured_void_ratio": r"(?:after curing|post curing|cured) voids? ratio|e ot"
    r"|voids? ratio after curing",
    "void_ratio": r"(?:initial )?voids? ratio",
    "stiffness_mpa": r"(?:secant |elastic |young s |deformation )?modulus(?: of elasticity)?"
    r"|stiffness|e 50|e sec",
    "compaction_energy_kj_m3": r"(?:compaction|compactive) (?:energy|effort)",
    "replicates": r"replicates|(?:number|no|n) (?:of )?(?:replicates|specimens|samples|tests)",
    "qu_cv_pct": r"cv|cov|coefficient of variation",
    "liquid_limit_pct": r"liquid limit|ll|w l",
    "plastic_limit_pct": r"plastic limit|pl|w p",
    "plasticity_index_pct": r"plasticity index|plastic index|pi|i p",
    "fines_pct": r"fines|passing (?:no )?(?:200|75 μm)",
    "soil_gs": rf"(?:soil )?{GRAVITY}(?: (?:of )?soil)?",
    "binder_gs": rf"{BINDER} {GRAVITY}|{GRAVITY} (?:of )?{BINDER}",
    **{
        f"{part}_gs": rf"(?:{name}) {GRAVITY}|{GRAVITY} (?:of )?(?:{name})"
        for part, name in PART_NAMES.items()
    },
    "soil_ssa_m2_g": rf"soil {SURFACE}|{SURFACE} (?:of )?soil",
    "binder_ssa_m2_g": rf"{MIXED} {SURFACE}|{SURFACE} (?:of )?{MIXED}|blaine(?: fineness)?",
    "mix_ssa_m2_g": rf"mix(?:ture)? {SURFACE}|{SURFACE} (?:of )?mix(?:ture)?",
    "diameter_mm": r"diameter|diam|dia|diametro|diametre|durchmesser|ø|⌀",
    "height_mm": r"height|length|len|thickness|ht|altura|hauteur|hohe",
    "side_mm": r"cube (?:size|side|edge)|side(?: length)?",
    "area_mm2": r"(?:cross section(?:al)? |corrected |loaded )?area|cross section",
    "specimen_mass_g": r"(?:wet )?(?:mass|weight|wt)",
    "casting_date": rf"(?:{DATE} (?:of |de )?)?(?:cast(?:ing|ed)?|mou?ld(?:ing|ed)|mix(?:ing|ed)"
    rf"|prepar(?:ation|ed)|made|compacted|moldagem)(?: {DATE})?|mix date",
    "testing_date": rf"{DATE} (?:of |de )?(?:test|break|ensaio)|(?:test|break|crush) {DATE}"
    rf"|(?:{DATE} (?:of )?)?(?:test(?:ing|ed)|crush(?:ing|ed)|broken)(?: {DATE})?",
    "dataset": r"data set(?: name| id)?",
    "specimen": r"(?:specimen|sample|cylinder|core|cube)(?: id| no| number| name| label| code)?"
    r"|(?:specimen|sample) ref|id|test (?:id|no|number)|lab (?:id|no)"
    r"|amostra|muestra|probe|eprouvette",
    "mix": r"mix(?:ture)?(?: id| no| number| name| label| code| designation| design)?",
    "binder_type": rf"(?:{BINDER}|cement) (?:type|name)|type of (?:{BINDER}|cement)",
    "condition": r"(?:test |curing |soaking )?conditions?|soaking|soaked ?/ ?unsoaked",
    "soil": r"soil(?: name| type| id)?|(?:name|type) of soil",
    "uscs": r"uscs|(?:soil )?classification",
    "test_type": r"test(?: type)?|type of test",
}

# A symbol counts beside its name, or alone with a unit of the right kind.
SYMBOLS = {
    "qu_kpa": r"q|r|sigma|stress|resistance",
    "qt_kpa": r"f t|f ct",
    "failure_load_n": r"p|f|ucs|strength",
    "curing_days": r"t|t c|d|time|period|duration|tempo|tiempo|temps|(?:no|number) of",
    "binder_pct": r"b|b c|a c|α",
    "cement_pct": r"c|c c|pc|cem|a w|α",
    "lime_pct": r"l",
    "fly_ash_pct": r"fa",
    "silica_fume_pct": r"sf",
    "water_pct": r"w|omega|w c|w 0|w i",
    "porosity_pct": r"n|eta",
    "void_ratio": r"e|e 0",
    "dry_density_g_cm3": r"dd",
    "stiffness_mpa": r"e|e s",
    "diameter_mm": r"d|phi",
    "height_mm": r"h|l",
    "area_mm2": r"a",
    "specimen_mass_g": r"m",
    "soil_kg_m3": r"(?:dry )?(?:soil|sand|gravel|clay)|(?:fine |coarse )?aggregates?",
}

# Too little to read a column by, but enough to ask.
HINTS = {
    "binder_pct": r"^(?:c|cc|b|bc)$",
    "curing_days": r"^(?:t|tc|time)$",
    "water_pct": r"^(?:w|wc|w c|omega)$",
    "dry_density_g_cm3": rf"\b{DENSITY}\b",
}

# Words that add nothing to a name.
FILLERS = (
    r"contents?|amount|added|addition|value|results?|measured|actual|observed|the|in|de|teor"
    r"|contenido|gehalt|dosage|rate|proportion|specimen|sample|of|at|after|for|mass|weight"
    r"|concrete|mortar|en"
)
# Words that make a header mean something else, so that it is never read without them.
QUALIFIERS = (
    r"target|design|required|specified|predicted|estimated|expected|model(?:led)?|fitted|fit"
    r"|normali[sz]ed|norm|relative|optimum|opt|natural|final|residual|max(?:imum)?|min(?:imum)?"
    r"|sd|std|stdev|deviation|error|range|gain|loss|increase|change|log|ln|untreated|after"
    r"|before|test(?:ing)?|slurry|grout|vol(?:ume)?|volumetric|of|replacement|shear|flexural|x"
)
BASES = {
    "dry_solids": r"(?:total )?(?:dry )?solids|total dry(?: mass| weight| wt)?|dry mix(?:ture)?"
    r"|(?:dry )?soil (?:\+|and|plus) (?:cement|binder|lime)",
    "wet_soil": r"(?:wet|moist|natural)(?: (?:mass|weight|wt\.?) of(?: the)?)? (?:soil|clay)"
    r"|wet(?: mass| weight| wt\.?)?",
    "dry_soil": r"(?:oven )?dry (?:soil|clay|sand)|soil dry|soil",
    "total_mass": r"total(?: wet)? (?:mass|weight)|total mix(?:ture)?|wet mix(?:ture)?",
    "binder": r"(?:total )?binder",
}
CONDITIONS = {
    "unsoaked": r"un ?soaked|non ?soaked|not soaked|unsaturated",
    "soaked": r"soaked|immersed|saturated",
}
MEAN = r"mean|average|averaged|avg|ave|media|moyenne|mittelwert|promedio"
OTHER_STATISTICS = (
    r"s\.? ?d\.?|std\.?(?: ?dev\.?)?|st\.? ?dev\.?|standard (?:deviation|error)|variance|median"
    r"|c\.?o?\.?v\.?|coefficient of variation|min(?:imum)?\.?|max(?:imum)?\.?|range"
    r"|n|(?:sub|grand )?totals?|sum|count"
)
GREEK = {"γ": "gamma", "ρ": "rho", "σ": "sigma", "η": "eta", "ω": "omega", "φ": "phi"}
