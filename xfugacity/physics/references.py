"""The publications behind the formulas, as they are cited in outputs."""

BEST_PRACTICES = (
    "Dickson, Sabine and Christian (2007), Guide to best practices for ocean CO2 measurements, "
    "PICES Special Publication 3"
)
SOP_24 = f"{BEST_PRACTICES}, SOP 24"
MILLERO_1995 = "Millero (1995), Geochimica et Cosmochimica Acta 59, 661-677"
WEISS_1974 = "Weiss (1974), Marine Chemistry 2, 203-215"
WEISS_PRICE_1980 = "Weiss and Price (1980), Marine Chemistry 8, 347-359"
TAKAHASHI_1993 = "Takahashi et al. (1993), Global Biogeochemical Cycles 7, 843-878"
HUMPHREYS_2024 = "Humphreys (2024), Ocean Science 20, 1325"
WANNINKHOF_2014 = "Wanninkhof (2014), Limnology and Oceanography: Methods 12, 351-362"
