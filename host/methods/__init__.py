"""Decoding methods, one file each. Each follows `Method`, and its live half is in `edge.features`."""

from typing import TYPE_CHECKING

from firmware_bridge.doors import lazy_door

if TYPE_CHECKING:
    from host.methods import ar_lda, pdc_svm, plv_threshold, plv_vote, wavelet_lda
    from host.methods.common import reactive_band, spectra
    from host.methods.common.contract import DEFAULT_METHOD, FitOptions, Model, find_method
else:
    __getattr__ = lazy_door(__name__)
