// The league of laws, and the matches of one law.

// The rows of each question and family of soils that has any.
const contests = (rows) =>
  Object.keys(QUESTIONS)
    .flatMap((question) =>
      Object.keys(FAMILIES).map((soil_family) => matching(rows, { question, soil_family })),
    )
    .filter((some) => some.length > 0);

const contestName = ({ question, soil_family }) =>
  `${QUESTIONS[question]} of ${FAMILIES[soil_family].toLowerCase()} soil`;
const wins = (row) => row.ratio_high != null && row.ratio_high < 1;
const loses = (row) => row.ratio_low > 1;

// What the intervals of one league support.
function verdict(rows) {
  const winners = rows.filter(wins).map((row, at) => [at > 0 && "; ", lawLink(row.model_id)]);
  const finding =
    winners.length === 0
      ? "no law is shown to beat the plain regression"
      : ["the plain regression is beaten by ", winners];
  return [`For ${contestName(rows[0])}, `, finding, "."];
}

const notYetMatched = () =>
  overview.totals[0].lacks_matches &&
  notice("An earlier release made this database, so it has no matches. The next run adds them.");

function leagueSection() {
  if (notYetMatched()) return section("Which law predicts best", notYetMatched());
  const rows = overview.league.map((row) => ({
    ...row,
    name: [row.model_id, ...(row.twins ?? [])].map(lawName).join(" = "),
    opens: address({ law: row.model_id }),
  }));
  const rated = contests(rows.filter((row) => row.error_ratio != null));
  const unrated = rows.filter((row) => row.error_ratio == null);
  const columns = [
    ["Law", (row) => lawLink(row.model_id)],
    ["Predicting", contestName],
    ["Datasets", (row) => row.n_datasets],
    ["Studies", (row) => row.n_studies],
    ["Answers (%)", (row) => row.answered_pct, places(0)],
    ["Why", (row) => inWords(row.reason)],
  ];
  const method =
    "Each mix, or each age, is left out in turn and predicted from the rest of its dataset. Two laws " +
    "are compared only on datasets that both can answer. A ratio under 1 means a smaller error than " +
    "that of a plain regression in logarithms. Blue laws beat it, and red laws lose to it. For grey " +
    "laws the data show no difference, whatever their order. Laws joined by = are one fit.";
  const title = "Laws without a ratio";
  return (
    rows.length > 0 &&
    section(
      "Which law predicts best",
      quiet(rated.length > 0 ? method : "A law needs data from three studies to get a ratio."),
      rated.length > 0 && bullets(rated.map(verdict)),
      grid(
        rated.map((some) =>
          chart("league", catalogue.charts.league, { rows: some }, {}, "league of laws"),
        ),
      ),
      unrated.length > 0 && folded(title, table(unrated, columns, { title, stacked: true })),
    )
  );
}

function matchesSection({ model_id }) {
  const rows = matching(overview.matches, { model_id }).map((row) => ({
    ...row,
    name: lawName(row.rival_id),
    opens: address({ law: row.rival_id }),
  }));
  if (rows.length === 0)
    return section(
      "Its matches",
      notYetMatched() || quiet("It is ranked beside no other law on any dataset."),
    );
  const outcome = (row) => {
    if (row.ratio_low == null) return badge("too few studies");
    return wins(row)
      ? badge("wins", "good")
      : loses(row)
        ? badge("loses", "poor")
        : badge("no clear difference");
  };
  const columns = [
    ["Rival", (row) => lawLink(row.rival_id)],
    ["Predicting", contestName],
    ["Outcome", outcome],
    ["Error ratio", (row) => row.error_ratio, places(2)],
    ["95 % interval, from", (row) => row.ratio_low, places(2)],
    ["95 % interval, to", (row) => row.ratio_high, places(2)],
    ["Datasets won", (row) => row.n_wins],
    ["Datasets", (row) => row.n_datasets],
    ["Studies", (row) => row.n_studies],
  ];
  const score = (some) =>
    `For ${contestName(some[0])}, it wins ${some.filter(wins).length} and loses ` +
    `${some.filter(loses).length} of ${counted(some.length, "match", "matches")}.`;
  const judged = contests(rows.filter((row) => row.ratio_low != null));
  const options = { title: "Matches against each rival", key: "matches", stacked: true };
  return section(
    "Its matches",
    quiet(
      "A match compares two laws on the datasets that both can answer, by their errors on tests that ",
      "they were not fitted to. A ratio under 1 means that this law has the smaller error. It wins a ",
      "blue match and loses a red one. A match needs three studies to be judged and drawn.",
    ),
    judged.length > 0 && bullets(judged.map(score)),
    grid(
      judged.map((some) =>
        chart("matches", catalogue.charts.matches, { rows: some }, {}, "matches with each rival"),
      ),
    ),
    folded(
      `All ${counted(rows.length, "match", "matches")}, as a table`,
      table(rows, columns, options),
    ),
  );
}
