// Tones and speech. Each kind of alert has a rhythm of its own, so that it is known without looking.

import { language } from "./words.js";

const BEATS = {
  notice: [[660, 0.12], [880, 0.16]],
  warning: [[880, 0.16], [0, 0.08], [880, 0.16], [0, 0.08], [880, 0.16]],
  alarm: [[1040, 0.22], [700, 0.22], [1040, 0.22], [700, 0.22]],
};

const audio = new AudioContext();

// Unless it is set up as a kiosk, a browser plays nothing until the page has been touched.
for (const gesture of ["pointerdown", "keydown"]) {
  addEventListener(gesture, () => audio.resume(), { capture: true });
}

export const canSound = () => audio.state === "running";

export function sound(alert) {
  if (!canSound()) return;
  let atS = audio.currentTime;
  for (const [hertz, seconds] of BEATS[alert]) {
    if (hertz) {
      const tone = new OscillatorNode(audio, { type: "triangle", frequency: hertz });
      tone.connect(new GainNode(audio, { gain: alert === "notice" ? 0.2 : 0.5 })).connect(audio.destination);
      tone.start(atS);
      tone.stop(atS + seconds);
    }
    atS += seconds;
  }
}

/** Only a voice of this computer will do: the others send the text to the internet. */
const voice = () => globalThis.speechSynthesis?.getVoices().find((v) => v.localService && v.lang.startsWith(language));

export const canSpeak = () => Boolean(voice());

let urgentUntilMs = 0;

/** News replaces what is still being said, as that is out of date. Only a notice waits for a warning to end. */
export function speak(text, alert) {
  if (!canSpeak()) return;
  const urgent = alert !== "notice";
  if (urgent || performance.now() > urgentUntilMs) speechSynthesis.cancel();
  if (urgent) urgentUntilMs = performance.now() + 3000;
  speechSynthesis.speak(Object.assign(new SpeechSynthesisUtterance(text), { voice: voice(), lang: language }));
}
