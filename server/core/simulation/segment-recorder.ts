// Samples each step of a simulation as one segment for each output.
import { checkAllocationLimit } from "../base/limits";
import type { ResponseSegment } from "./dense-output";

const INTERVALS_PER_SEGMENT = 4;
const SAMPLES_PER_SEGMENT = INTERVALS_PER_SEGMENT + 1;

export class SegmentRecorder {
  private stepCount = 0;
  /** For each step: its start, the time between its samples, and the samples of each output. */
  private records = new Float64Array(0);
  private readonly recordLength: number;

  constructor(
    private readonly outputCount: number,
    private readonly startTime: number,
  ) {
    this.recordLength = 2 + SAMPLES_PER_SEGMENT * outputCount;
  }

  get segmentCount(): number {
    return this.stepCount * this.outputCount;
  }

  /**
   * A step before `startTime` is skipped.
   * @param computeOutputs At a time within the step. Outputs after the first `outputCount` are ignored.
   */
  recordStep(start: number, end: number, computeOutputs: (time: number) => Float64Array): void {
    if (start < this.startTime) return;
    // A segment takes about as much memory as 25 numbers.
    checkAllocationLimit(this.segmentCount, 25);
    const first = this.recordLength * this.stepCount++;
    if (first === this.records.length) {
      const previous = this.records;
      this.records = new Float64Array(2 * first + this.recordLength);
      this.records.set(previous);
    }
    const { records, outputCount } = this;
    const step = (end - start) / INTERVALS_PER_SEGMENT;
    records[first] = start;
    records[first + 1] = step;
    for (let k = 0; k < SAMPLES_PER_SEGMENT; k++) {
      const outputs = computeOutputs(start + k * step);
      for (let i = 0; i < outputCount; i++) records[first + 2 + i * SAMPLES_PER_SEGMENT + k] = outputs[i];
    }
  }

  /** By output, then by step. */
  createSegments(): ResponseSegment[][] {
    const { records, recordLength, stepCount } = this;
    return Array.from({ length: this.outputCount }, (_, i) => {
      const segments: ResponseSegment[] = [];
      for (let first = 0; first < stepCount * recordLength; first += recordLength) {
        const offset = first + 2 + i * SAMPLES_PER_SEGMENT;
        const values = records.subarray(offset, offset + SAMPLES_PER_SEGMENT);
        // Where the interpolant leaves the domain of the equations, the outputs are interpolated linearly.
        const change = (values[INTERVALS_PER_SEGMENT] - values[0]) / INTERVALS_PER_SEGMENT;
        for (let k = 1; k < INTERVALS_PER_SEGMENT; k++)
          if (!Number.isFinite(values[k])) values[k] = values[0] + k * change;
        segments.push({ start: records[first], step: records[first + 1], values });
      }
      return segments;
    });
  }
}
