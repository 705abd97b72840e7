/** A made-up table of visits to a clinic. */

const DIAGNOSES = [
  "Influenza",
  "Back pain",
  "Hypertension",
  "Migraine",
  "Asthma",
  "Diabetes",
  "Bronchitis",
  "Eczema",
  "Sprained ankle",
  "Anxiety",
  "Ear infection",
  "Arthritis",
  "Insomnia",
  "Anaemia",
  "Hay fever",
  "Sinusitis",
  "Depression",
  "Tonsillitis",
  "Gout",
  "Pneumonia",
  "Shingles",
  "Kidney stones",
  "Concussion",
  "Psoriasis",
  "Glaucoma",
  "Appendicitis",
  "Epilepsy",
  "Lyme disease",
  "Hepatitis",
  "Tuberculosis",
  "Malaria",
  "Measles",
];
const CLINICS = ["North", "Harbour", "Old Town", "Riverside", "Hill Road"];
const GIVEN_NAMES = "Ada Bilal Chloé Dmitri Elif Femi Greta Hiro Inés José Kirsten Liam".split(" ");
const SURNAMES =
  "Smith Okafor García Lindqvist O’Neill Nguyen Müller Rossi Khan Smithers Dubois".split(" ");
const MOST_VISITS = 120;
const DAY_MS = 86_400_000;

export function sampleFile(): File {
  let state = 1;
  const random = (below: number) => {
    state = (state * 48_271) % 2_147_483_647;
    return state % below;
  };
  const visits = DIAGNOSES.flatMap((diagnosis, rank) => {
    const count = Math.ceil(MOST_VISITS * (1 - rank / DIAGNOSES.length) ** 2);
    return Array.from({ length: count }, () => {
      const date = new Date(Date.UTC(2025, 0, 1) + random(365) * DAY_MS).toISOString().slice(0, 10);
      const person = random(GIVEN_NAMES.length * SURNAMES.length);
      const patient = `${GIVEN_NAMES[person % GIVEN_NAMES.length]} ${SURNAMES[person % SURNAMES.length]}`;
      const age = 18 + ((person * 37) % 70);
      const clinic = CLINICS[random(CLINICS.length)];
      return `${date},${patient},${age},${diagnosis},${clinic}\n`;
    });
  });
  const lines = visits.sort().map((visit, at) => `V${1001 + at},${visit}`);
  return new File(["Visit no,Date,Patient,Age,Diagnosis,Clinic\n", ...lines], "Clinic visits.csv");
}
