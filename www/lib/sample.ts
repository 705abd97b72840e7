/** A made-up table in which the number of matches alone would give a search away. */
import type { IndexKind } from "veil-wasm/slim";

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
const MOST_VISITS = 1200;
const PATIENTS = 2500;
const DAY_MS = 86_400_000;

export const SAMPLE_INDEXES: [string, IndexKind][] = [
  ["diagnosis", "text"],
  ["patient", "text"],
];

/** A common, a rare and an absent diagnosis. */
export const SAMPLE_QUERIES = ["Influenza", "Malaria", "Scurvy"];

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
      const patient = `P${String(1 + random(PATIENTS)).padStart(4, "0")}`;
      const age = 18 + ((Number(patient.slice(1)) * 37) % 70);
      const clinic = CLINICS[random(CLINICS.length)];
      return `${date},${patient},${age},${diagnosis},${clinic}\n`;
    });
  });
  return new File(
    ["date,patient,age,diagnosis,clinic\n", visits.sort().join("")],
    "clinic-visits.csv",
  );
}
