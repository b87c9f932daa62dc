// The modules that define jobs. A worker loads these, and nothing else of the core.

import "./compress/verify";
import "./contraction/blocks";
import "./contraction/contract";
import "./contraction/mask";
import "./contraction/rearrange";
import "./contraction/sketch";
import "./contraction/statistics";
import "./contraction/subspace";
import "./linalg/multiply";
import "./linalg/solve";
import "./objective/fill";
import "./ring/entry-list";
import "./ring/listed-residual";
import "./ring/render";
import "./ring/residual";
import "./ring/triangularize";
import "./solvers/sampled-update";
